// @ts-check
// The transport bar: it steers a replay, freezes and scrolls a live source, and pages through a review.

import { askRoom, callRoom } from "../connection.js";
import { byId, html, show } from "../dom.js";
import { clock, significant } from "../format.js";
import { onKey } from "../input.js";
import { isDisclosed } from "../state/scene.js";
import { destination, playerOf, RUN_UP_S, searchStart, timeLimits } from "../state/time.js";
import { state } from "../store.js";
import { toast } from "../toast.js";
import { traceSettings } from "../traces/settings.js";
import { outcome } from "../words.js";

/** @import { Room } from "../state/room.js" */

const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
const TICK_MS = 200;
const EXPECT_MS = 1500;
const LANDMARKS = { marker: "marker", unusable: "unusable stretch" };
// The main button's words and tooltip, while time runs and while it stands.
const BUTTON = {
  live: [
    ["Freeze", "Keep this picture on the screen. Recording goes on."],
    ["Go live", "Return to the present."],
  ],
  replay: [
    ["Hold replay", "Stop the file where it is. Nothing is sent or analysed meanwhile."],
    ["Play", "Go on playing the file."],
  ],
  review: [
    ["Hold", "Stop at this moment."],
    ["Play", "Move through the recording."],
  ],
};

const slider = byId("position", HTMLInputElement);
const speedMenu = byId("speed", HTMLSelectElement);

/**
 * Send a request to a replay's player, and show its value until the player reports.
 * @param {Room} room
 * @param {object} request
 * @param {"t" | "held" | "speed"} name
 * @param {number | boolean} value
 */
function steer(room, request, name, value) {
  room.playerRequests.set(name, { value, until: performance.now() + EXPECT_MS });
  callRoom(room, "control", request).catch(toast);
}

/**
 * Go to a time: seek in a replay, and move the cursor in any other room.
 * @param {Room} room
 * @param {number} t
 */
function move(room, t) {
  const to = destination(room, t);
  room.landmark = null;
  if (room.mode === "replay") steer(room, { action: "seek", t: to }, "t", to);
  else room.moveCursor(to);
}

/**
 * Do something to the room on show, if it can be moved through time.
 * @param {(room: Room) => unknown} action
 */
function act(action) {
  const { room } = state;
  if (!room?.seekable) return;
  const done = action(room);
  state.changed("moment");
  if (done instanceof Promise) done.then(() => state.changed("moment"));
}

/** @param {number} t */
export const goToTime = (t) => act((room) => move(room, t));

/** Start or stop playing a review. @param {Room} room @param {boolean} on */
function playReview(room, on) {
  const { reviewPlayer } = room;
  clearInterval(reviewPlayer.timer ?? undefined);
  function tick() {
    move(room, playerOf(room).t + (reviewPlayer.speed * TICK_MS) / 1000);
    if (room !== state.room || playerOf(room).t >= timeLimits(room)[1]) playReview(room, false);
    state.changed("moment");
  }
  reviewPlayer.timer = on ? setInterval(tick, TICK_MS) : null;
}

/** Whether a replay has played to its end. @param {Room} room */
const isOver = (room) => room.mode === "replay" && room.health.state === "ended" && !playerOf(room).held;

/** Play or hold. In a live room, freeze or go live. @param {Room} room */
function toggle(room) {
  const { held } = playerOf(room);
  if (room.mode === "live") return room.moveCursor(held ? null : (room.signal?.t_end ?? room.health.t_now));
  const play = held || isOver(room);
  const atEnd = held && !room.source?.endless && playerOf(room).t >= timeLimits(room)[1] - 0.05;
  if (isOver(room) || atEnd) move(room, 0);
  if (room.mode === "review") return playReview(room, play);
  steer(room, { action: play ? "play" : "hold" }, "held", !play);
}

/** @param {Room} room */
const speeds = (room) => [...new Set([...SPEEDS, playerOf(room).speed])].sort((a, b) => a - b);

/** @param {Room} room @param {number | undefined} speed */
function setSpeed(room, speed) {
  if (speed && room.mode === "replay") steer(room, { action: "speed", speed }, "speed", speed);
  else if (speed && room.mode === "review") room.reviewPlayer.speed = speed;
}

/** @param {Room} room @param {number} by */
const changeSpeed = (room, by) =>
  setSpeed(room, speeds(room)[speeds(room).indexOf(playerOf(room).speed) + by]);

/** @param {Room} room @param {number} direction @param {boolean} fine */
const step = (room, direction, fine) =>
  move(room, playerOf(room).t + direction * (fine ? 1 : traceSettings(state.preferences, room.source).span));

/**
 * Go to the next or the previous landmark of a kind.
 * @param {Room} room
 * @param {keyof typeof LANDMARKS} kind
 * @param {boolean} back
 */
async function search(room, kind, back) {
  /** @type {{ t: number | null, stopped_at: number | null } | null} */
  const found = await askRoom(room, "landmark", { kind, t: searchStart(room, back), back });
  if (found?.stopped_at != null) {
    toast(`No ${LANDMARKS[kind]} up to ${clock(found.stopped_at)}. Press again to look further.`);
    return move(room, found.stopped_at);
  }
  if (found?.t == null) return toast(`There is no ${back ? "earlier" : "later"} ${LANDMARKS[kind]}.`);
  move(room, room.mode === "replay" && !playerOf(room).held ? found.t - RUN_UP_S : found.t);
  room.landmark = found.t;
}

/**
 * Queue a search, so that each starts where the last one ended.
 * @param {Room} room
 * @param {keyof typeof LANDMARKS} kind
 * @param {boolean} back
 */
function jump(room, kind, back) {
  room.searchQueue = room.searchQueue.then(() => search(room, kind, back));
  return room.searchQueue;
}

/** Return the text beside the slider. @param {import("../state/scene.js").Scene} scene */
function remark(scene) {
  const { room, mode, health, cursor } = scene;
  if (mode === "live" && cursor !== null)
    return health.state === "ended" ? "Looking back" : "Frozen; recording goes on";
  if (!health.review) return "";
  if (health.review.analysed < 1)
    return health.warning ? "" : `Analysing, ${Math.floor(100 * health.review.analysed)}%`;
  const subject = room.subjects[room.past.moment?.subject.turn ?? -1];
  return subject?.state && isDisclosed(scene) ? `At the end: ${outcome(subject)}` : "";
}

export function drawTransport() {
  const { scene } = state;
  byId("transport").hidden = !scene?.room.seekable;
  if (!scene?.room.seekable) return;
  const { room, mode } = scene;
  const [player, [start, end]] = [playerOf(room), timeLimits(room)];
  const stopped = player.held || isOver(room);
  const [words, title] = BUTTON[mode][Number(stopped)];
  show(byId("play"), words);
  byId("play").title = `${title} (Space)`;
  byId("play").classList.toggle("primary", stopped && mode !== "review");
  const t = room.sliderTime ?? player.t;
  Object.assign(slider, { min: start, max: end }, room.sliderTime === null && { value: t });
  slider.setAttribute("aria-valuetext", clock(t));
  show(byId("clock"), html("b", {}, clock(t)), ` / ${clock(end)}`);
  show(
    speedMenu,
    speeds(room).map((speed) => html("option", { value: speed }, `${significant(speed)}×`)),
  );
  Object.assign(speedMenu, { hidden: mode === "live", value: player.speed });
  show(byId("remark"), remark(scene));
  for (const each of byId("transport").querySelectorAll("button, input, select"))
    each.toggleAttribute("disabled", scene.lost);
}

/** @typedef {(room: Room, event: MouseEvent | KeyboardEvent) => unknown} Action */

/** @type {Record<string, Action>} */
const BUTTONS = {
  play: toggle,
  "step-back": (room, event) => step(room, -1, event.shiftKey),
  "step-on": (room, event) => step(room, 1, event.shiftKey),
  "marker-back": (room) => jump(room, "marker", true),
  "marker-on": (room) => jump(room, "marker", false),
  "unusable-back": (room) => jump(room, "unusable", true),
  "unusable-on": (room) => jump(room, "unusable", false),
};
/** @type {Record<string, Action>} */
const KEYS = {
  ArrowLeft: BUTTONS["step-back"],
  ArrowRight: BUTTONS["step-on"],
  Home: (room) => move(room, 0),
  End: (room) => (room.mode === "live" ? room.moveCursor(null) : move(room, Infinity)),
  j: (room, event) => jump(room, "marker", event.shiftKey),
  u: (room, event) => jump(room, "unusable", event.shiftKey),
  ",": (room) => changeSpeed(room, -1),
  ".": (room) => changeSpeed(room, 1),
};
for (const [id, action] of Object.entries(BUTTONS))
  byId(id).addEventListener("click", (event) => act((room) => action(room, event)));
for (const [key, action] of Object.entries(KEYS)) onKey(key, (event) => act((room) => action(room, event)));
onKey(" ", (event) => event.repeat || act(toggle));
speedMenu.addEventListener("change", () => act((room) => setSpeed(room, Number(speedMenu.value))));
slider.addEventListener("input", () =>
  act((room) => {
    room.sliderTime = slider.valueAsNumber;
    // Each seek of a replay is a gap, so it waits for the slider's release.
    if (room.mode !== "replay") move(room, room.sliderTime);
  }),
);
slider.addEventListener("change", () =>
  act((room) => {
    room.sliderTime = null;
    move(room, slider.valueAsNumber);
  }),
);
