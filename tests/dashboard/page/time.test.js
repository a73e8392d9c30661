import assert from "node:assert/strict";
import { test } from "node:test";
import { axisTicks, fineClock } from "../../../dashboard/static/format.js";
import * as time from "../../../dashboard/static/state/time.js";
import { health, opened, REVIEW, replay, roomState, subject } from "./script.js";

const pageOf = (more) => opened("", [roomState("a.edf", more)]);
const roomOf = (health, source) => pageOf({ health, source }).room;

test("the nearest row is found at both ends and between", () => {
  assert.deepEqual(
    [-5, 1.4, 1.6, 9].map((t) => time.nearest([1, 2, 4], t)),
    [0, 0, 1, 2],
  );
  assert.equal(time.nearest([], 1), -1);
});

test("a move ends within what the room has, and a replay's on the grid of hops", () => {
  const ends = (room) => [-3, 40.4, 500, Infinity].map((t) => time.destination(room, t));
  assert.deepEqual(ends(roomOf(health())), [0, 40.4, 100, 100]);
  assert.deepEqual(ends(roomOf(REVIEW)), [0, 40.4, 180, 180]);
  assert.deepEqual(ends(roomOf(replay(20, true))), [0, 40, 180, 180]);
  assert.deepEqual(ends(roomOf(replay(200, true), { endless: true })), [0, 40, 500, 360]);
});

test("what a replay was asked is believed only until it has had time to answer", () => {
  const room = roomOf(replay(20, false));
  room.playerRequests.set("t", { value: 90, until: 1000 });
  assert.deepEqual(
    [999, 1001].map((now_ms) => time.playerOf(room, now_ms).t),
    [90, 20],
  );
});

test("a search goes on from the marker that it landed beside, and passes over no other", () => {
  const starts = (t, held, landmark) => {
    const room = Object.assign(roomOf(replay(t, held)), { landmark });
    return [false, true].map((back) => time.searchStart(room, back));
  };
  assert.deepEqual(starts(11, true, 10.6), [10.6, 10.6]);
  assert.deepEqual(starts(9, true, null), [9, 9]);
  assert.deepEqual(starts(8.6, false, 10.6), [10.6, 10.6]);
  assert.deepEqual(starts(12, false, 10.6), [12, 10.6]);
  assert.deepEqual(starts(30, false, 10.6), [30, 30]);
});

test("the traces lie about the cursor, and stand still while a frozen session grows", () => {
  assert.deepEqual(
    [2, 40, 179].map((t) => time.tracesSpan(roomOf(REVIEW), t, 10)),
    [
      [0, 10],
      [35, 45],
      [170, 180],
    ],
  );
  const room = roomOf(health());
  room.moveCursor(100);
  room.apply({ type: "health", health: health({ t_now: 130 }) });
  assert.deepEqual(time.tracesSpan(room, 100, 10), [90, 100]);
});

test("the timeline spans the subject, everything, or five minutes about the moment", () => {
  const subjects = [subject(0, "A"), subject(1, "B", { start_s: 600 })];
  const spans = (scene) =>
    ["subject", "all", "recent"].map((range) => time.timelineSpan(scene, range, 1000).map(Math.round));
  assert.deepEqual(spans(pageOf({ subjects }).scene), [
    [600, 1006],
    [0, 1015],
    [700, 1005],
  ]);
  const { scene } = pageOf({ health: replay(400, false), source: { end_s: 2000 } });
  assert.deepEqual(spans(scene), [
    [0, 2030],
    [0, 2030],
    [240, 545],
  ]);
});

test("the trends span at least a minute", () => {
  assert.deepEqual(time.trendSpan(null, 20, false), [0, 60]);
  assert.deepEqual(time.trendSpan(400, 1000, true).map(Math.round), [250, 555]);
});

test("an axis always has two ticks or more", () => {
  const ticks = (...range) => axisTicks(...range).map((tick) => tick.toFixed(2));
  assert.deepEqual(ticks(0.1, 0.3, 0.1), ["0.10", "0.20", "0.30"]);
  assert.deepEqual(ticks(-0.25, 0.1, 0.2), ["-0.20", "0.00"]);
  assert.deepEqual(ticks(0.27, 0.55, 0.2), ["0.27", "0.55"]);
});

test("tenths of a second carry into the minute", () => {
  assert.deepEqual([0.44, 59.96, 61.5].map(fineClock), ["0:00.4", "1:00.0", "1:01.5"]);
});
