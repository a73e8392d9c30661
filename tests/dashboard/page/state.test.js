import assert from "node:assert/strict";
import { test } from "node:test";
import { format, parse } from "../../../dashboard/static/state/address.js";
import { Poll } from "../../../dashboard/static/state/poll.js";
import { load, save } from "../../../dashboard/static/state/preferences.js";
import {
  awaitsAnalysis,
  disclosedColumn,
  subjectKey,
  subjectMean,
} from "../../../dashboard/static/state/scene.js";
import { greet, health, opened, REVIEW, replay, roomState, subject, verdict } from "./script.js";

const TWO = [roomState("bed 1"), roomState("bed 2")];
const FOLDER = { library: "first", keys: ["k0", "k1"], server: "one" };

test("an address keeps a room, a view and a moment, and nonsense is dropped", () => {
  assert.equal(format(parse("#t=40.25&view=log&room=0")), "#room=0&view=log&t=40.25");
  assert.equal(format(parse("#t=0")), "#view=monitor&t=0");
  assert.equal(format(parse("#room=-1&view=none&t=Infinity")), "#view=monitor");
});

test("a lack of signal is put down to loading only until some has been analysed", () => {
  const awaits = (loading, state, clean_s) =>
    awaitsAnalysis({ health: { loading }, decision: state && { state, clean_s } });
  assert.ok(awaits(true, null) && awaits(true, "insufficient", 0));
  assert.ok(!awaits(false, "insufficient", 0) && !awaits(true, "insufficient", 12));
  assert.ok(!awaits(true, "unfamiliar", 0));
  assert.ok(!awaitsAnalysis({ health: { loading: true }, decision: null, newest: { usable: false } }));
});

test("one room needs no number, and several open on the overview", () => {
  assert.equal(opened("", [TWO[0]]).number, 0);
  assert.deepEqual(
    ["", "#room=1", "#room=2"].map((hash) => opened(hash, TWO).number),
    [null, 1, null],
  );
});

test("two rooms never share a title", () => {
  const page = opened("", [TWO[0], TWO[1], { ...TWO[0], history_id: "other" }]);
  assert.deepEqual(
    page.rooms.map((room) => page.nameOf(room)),
    ["Room 1: bed 1", "bed 2", "Room 3: bed 1"],
  );
});

test("a form and a chosen electrode belong to their room", () => {
  const page = opened("#room=0", TWO);
  page.room.electrode = "C3";
  page.openForm("new_subject");
  page.navigate(parse("#room=0&view=log"));
  assert.equal(page.form.room, 0);
  page.navigate(parse("#room=1"));
  assert.deepEqual([page.form, page.room.electrode], [null, null]);
});

test("a form outlives a restart of the server, and not a change of source", () => {
  const page = opened("", [TWO[0]]);
  page.openForm("note");
  greet(page, [{ ...TWO[0], history_id: "starting", source: null }]);
  assert.equal(greet(page, [{ ...TWO[0], history_id: "restarted" }]).form.action, "note");
  assert.equal(greet(page, [TWO[1]]).form, null);
});

test("a tab stores only what it changed", () => {
  const kept = new Map();
  const storage = () => ({ getItem: (key) => kept.get(key), setItem: (key, value) => kept.set(key, value) });
  save(storage, { hideDecision: true });
  save(storage, { span: 5 });
  assert.deepEqual(load(storage), { hideDecision: true, span: 5 });
  assert.deepEqual(
    load(() => assert.fail("forbidden")),
    {},
  );
});

test("another folder has its own list, and an old link opens none of its files", () => {
  const page = opened("#room=1&key=k1", [null, roomState("b.edf", { health: REVIEW })], FOLDER);
  page.library.listing.answer = { rows: ["old"] };
  assert.deepEqual(greet(page, [null, null], FOLDER).library.listing.answer, { rows: ["old"] });
  assert.equal(greet(page, [null, null], { ...FOLDER, server: "two" }).library.listing.answer, null);
  assert.equal(greet(page, [null, null, null], { library: "first", keys: ["new", "k0", "k1"] }).number, 2);
  greet(page, [null, roomState("z.edf", { health: REVIEW })], { library: "second", keys: ["x", "y"] });
  assert.deepEqual([page.number, page.library.listing.answer], [null, null]);
});

test("a review opens where its address says, and its address says where it is", () => {
  const at = (hash) => opened(hash, [roomState("a.edf", { health: REVIEW })]);
  assert.deepEqual(
    ["", "#t=40", "#start=60", "#t=999"].map((hash) => at(hash).room.cursor),
    [10, 40, 71, 180],
  );
  const page = at("#view=spectrum&start=60");
  page.room.moveCursor(95);
  page.receive({ type: "health", room: 0, health: REVIEW });
  assert.equal(format(page.shownAddress), "#view=spectrum&t=95");
  page.navigate(parse("#t=20"));
  assert.equal(page.room.cursor, 20);
});

test("until a review's moment has come, nothing of its end stands in for it", () => {
  const end = { health: REVIEW, decision: { state: "undecided", p: 0.9, p_withheld: true } };
  const { subject, decision, disclosure } = opened("#t=40", [roomState("a.edf", end)]).scene;
  assert.deepEqual([subject.code, decision, disclosure], ["", null, "withheld"]);
});

test("a live room never opens frozen", () => {
  const page = opened("#t=40", [TWO[0]]);
  assert.deepEqual([page.room.mode, page.room.cursor], ["live", null]);
});

test("the cursor follows a replay that is held away from its signal", () => {
  const page = opened("", [roomState("a.edf", { health: replay(50, true) })]);
  assert.deepEqual([page.room.mode, page.room.cursor], ["replay", 50]);
  page.receive({ type: "health", room: 0, health: replay(51, false) });
  assert.deepEqual([page.scene.cursor, page.scene.playhead], [null, 51]);
  page.receive({ type: "health", room: 0, health: { ...replay(20, false), revisiting: true } });
  assert.equal(page.scene.cursor, 20);
});

test("windows lie in the order of time, and only one that counts replaces another", () => {
  const page = opened("", [TWO[0]]);
  for (const message of [
    verdict(12, 0.2, 0),
    verdict(10, 0.1, 0),
    verdict(12, 0.9, 0, { counts: false }),
    verdict(10, 0.3, 0),
  ])
    page.receive(message);
  assert.deepEqual(
    [page.room.windows.t_end, page.room.windows.p],
    [
      [10, 12],
      [0.3, 0.2],
    ],
  );
});

test("nothing of the last subject stands under the next one's code", () => {
  const page = opened("", [TWO[0]]);
  page.receive(verdict(59, 0.9, 0));
  page.receive({
    type: "state",
    room: 0,
    state: roomState("bed 1", { subjects: [subject(0, "A"), subject(1, "B")] }),
  });
  page.receive(verdict(65, 0.8, null));
  assert.deepEqual(
    [page.scene.subject.code, page.scene.evidence, subjectMean(page.scene, 0)],
    ["B", null, null],
  );
  page.receive(verdict(70, 0.2, 1));
  page.receive(verdict(71, 0.4, 1));
  assert.deepEqual(disclosedColumn(page.scene, page.room.windows.p), [0.9, null, 0.2, 0.4]);
  assert.deepEqual(disclosedColumn(page.scene, page.room.windows.p, true), [null, null, 0.2, 0.4]);
  assert.equal(subjectMean(page.scene, 0).toFixed(2), "0.30");
});

test("asking for one stranger's probability shows no other's", () => {
  const subjects = [subject(0, "A", { state: "insufficient", p_withheld: true }), subject(1, "B")];
  const page = opened("#view=evidence", [roomState("bed 1", { subjects })]);
  page.receive(verdict(20, 0.9, 0));
  page.receive(verdict(80, 0.8, 1, { state: "unfamiliar" }));
  const seen = () => [page.scene.disclosure, page.view, ...disclosedColumn(page.scene, page.room.windows.p)];
  assert.deepEqual(seen(), ["withheld", "evidence", null, null]);
  page.room.revealedSubjects.add(subjectKey(subjects[1]));
  assert.deepEqual(seen(), ["shown", "evidence", null, 0.8]);
  page.preferences.hideDecision = true;
  assert.deepEqual(seen(), ["hidden", "monitor", null, null]);
});

test("a paused window has no probability on the timeline, and no votes in Evidence", () => {
  const page = opened("#view=evidence", [roomState("bed 1")]);
  const seen = () => [page.scene.evidence?.p, ...disclosedColumn(page.scene, page.room.windows.p)];
  page.receive(verdict(20, 0.2, 0));
  assert.deepEqual(seen(), [0.2, 0.2]);
  page.receive({ ...verdict(21, 0.99, 0), p_withheld: true });
  assert.deepEqual(seen(), [undefined, 0.2, null]);
});

test("an earlier moment has its own subject, decision and faults, and the overview has the present", () => {
  const now = { decision: { state: "decided" }, health: health({ faults: [["C3", "flat"]] }) };
  const page = opened("", [roomState("bed 1", { ...now, subjects: [subject(0, "A"), subject(1, "B")] })]);
  page.room.moveCursor(30);
  const electrodes = [20, 30, 35].map((t_end) => ({ t_end, faults: [["C4", `at ${t_end}`]], bridges: [] }));
  page.room.past.moment = {
    t: 30,
    verdict: null,
    electrodes,
    subject: subject(0, "A"),
    decision: { state: "undecided" },
  };
  const told = ({ subject, decision, faults }) => [subject.code, decision.state, ...faults.flat()];
  assert.deepEqual(told(page.scene), ["A", "undecided", "C4", "at 30"]);
  assert.deepEqual(told(page.sceneOf(page.room)), ["B", "decided", "C3", "flat"]);
});

test("the operator's markers are counted apart from a source's", () => {
  const page = opened("", [TWO[0]]);
  const mark = (text) =>
    page.receive({ type: "event", room: 0, event: { kind: "marker", t: 1, text, duration_s: 0 } });
  mark("eyes closed");
  assert.equal(page.room.markerNumber, 0);
  mark("Marker 7");
  assert.equal(page.room.markerNumber, 7);
});

test("a poll asks once a period, or at once for another question, and keeps its answer through a failure", async () => {
  const poll = new Poll();
  const refresh = (answer, question) => poll.refresh(async () => answer, null, question);
  assert.deepEqual(await Promise.all([refresh("first", 1), refresh("while busy", 2)]), [true, false]);
  assert.deepEqual(
    [await refresh("too soon", 1), await refresh(null, 2), poll.answer],
    [false, false, "first"],
  );
  assert.deepEqual([await refresh("other", 3), poll.answer], [true, "other"]);
});
