// Moves through time: it steers a replay, freezes and scrolls a live source, and pages through a review.

import { getJson, roomUrl } from "../connection.js";
import { toast } from "../controls.js";
import { disclosure } from "../disclosure.js";
import { byId, html, show } from "../dom.js";
import { onKey } from "../keys.js";
import { traceSpan } from "../traces/settings.js";
import { brief, clock, resembles, STATES } from "../words.js";
import { moveCursor, now, reach } from "./moment.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
const TICK_MS = 200;
// How long a request is believed over the player's own word, which follows it.
const EXPECT_MS = 1500;
// A replay that is playing goes on a little before what it jumps to, so that it can be seen coming.
const RUN_UP_S = 2;
const LANDMARKS = { marker: "marker", unusable: "unusable stretch" };

const slider = byId("position");
let room = null;
let sliding = false;
let expected = {};
let landed = null;
const browsing = { timer: null, speed: 1 };

function modeOf({ source, health }) {
  if (!source) return null;
  return health.review ? "review" : health.player ? "replay" : health.has_past ? "live" : null;
}

const mode = () => room && modeOf(room);

function player() {
  if (mode() === "review") return { held: !browsing.timer, speed: browsing.speed, t: now(room) };
  const fresh = Object.entries(expected).filter(([, { until }]) => until > performance.now());
  return { ...room.health.player, ...Object.fromEntries(fresh.map(([name, { value }]) => [name, value])) };
}

async function steer(request, name, value) {
  expected[name] = { value, until: performance.now() + EXPECT_MS };
  dispatchEvent(new Event("moved"));
  const response = await fetch(roomUrl(room, "control"), {
    method: "POST",
    body: JSON.stringify(request),
  }).catch(() => null);
  if (!response?.ok) toast((await response?.text()) ?? "eegwatch is not answering.");
}

/** Go to a time: a replay's player does, and in any other room the cursor. */
export function goToTime(t) {
  if (!mode()) return;
  const [start, end] = mode() === "live" ? [0, room.health.t_now] : reach(room);
  const endless = mode() === "replay" && room.source.endless && Number.isFinite(t);
  const within = Math.max(endless ? t : Math.min(t, end), start);
  if (mode() !== "replay") return moveCursor(room, within);
  // On the grid of hops, windows that are played again fall where they did.
  const { hop_s } = room.source;
  const snapped = Math.round(within / hop_s) * hop_s;
  steer({ action: "seek", t: snapped }, "t", snapped);
}

function browse(on) {
  clearInterval(browsing.timer);
  browsing.timer = null;
  if (!on) return;
  browsing.timer = setInterval(() => {
    goToTime(now(room) + (browsing.speed * TICK_MS) / 1000);
    if (now(room) >= reach(room)[1]) browse(false);
  }, TICK_MS);
}

function toggle() {
  if (mode() === "live")
    return moveCursor(room, room.cursor === null ? (room.signal.t_end ?? room.health.t_now) : null);
  const { held } = player();
  if (mode() === "review") browse(held);
  else if (atEnd()) (goToTime(0), steer({ action: "play" }, "held", false));
  else steer({ action: held ? "play" : "hold" }, "held", !held);
  dispatchEvent(new Event("moved"));
}

const atEnd = () => room.health.state === "ended" && !player().held;
const here = () => (mode() === "replay" ? player().t : now(room));
const speeds = () => [...new Set([...SPEEDS, player().speed])].sort((a, b) => a - b);

function setSpeed(speed) {
  if (!speed || mode() === "live") return;
  if (mode() === "replay") steer({ action: "speed", speed }, "speed", speed);
  else browsing.speed = speed;
  dispatchEvent(new Event("moved"));
}

const step = (direction, fine) => goToTime(here() + direction * (fine ? 1 : traceSpan()));

async function jump(kind, back) {
  // A seek lands a little before its landmark, which must not be found again.
  const onIt = landed?.room === room && Math.abs(here() - landed.t) <= RUN_UP_S + room.source.hop_s;
  const found = await getJson(room, "landmark", { kind, t: onIt ? landed.t : here(), back });
  if (found?.stopped_at != null) {
    toast(`No ${LANDMARKS[kind]} up to ${clock(found.stopped_at)}. Press again to look further.`);
    return goToTime(found.stopped_at);
  }
  if (found?.t == null) return toast(`There is no ${back ? "earlier" : "later"} ${LANDMARKS[kind]}.`);
  landed = { room, t: found.t };
  goToTime(mode() === "replay" && !player().held ? found.t - RUN_UP_S : found.t);
}

/** Put the cursor where a held player or a review's server has been moved to. */
export function followPlayer(shown) {
  const { player: told } = shown.health;
  if (modeOf(shown) === "review" && told.t !== shown.toldAt) {
    const asked = shown.toldAt === undefined && shown.startAt;
    moveCursor(shown, asked ? asked + shown.source.window_s : told.t);
    shown.toldAt = told.t;
  } else if (modeOf(shown) === "replay") {
    const away = told.held && shown.health.has_past && !(Math.abs(told.t - shown.signal.t_end) < 0.5);
    if ((away ? told.t : null) !== shown.cursor) moveCursor(shown, away ? told.t : null);
  }
}

function remark() {
  const { health, cursor } = room;
  if (mode() === "live")
    return cursor === null ? "" : health.state === "ended" ? "Looking back" : "Frozen; recording goes on";
  if (mode() === "replay") return "";
  if (health.review.analysed < 1)
    return health.warning ? "" : `Analysing, ${Math.floor(100 * health.review.analysed)}%`;
  const { turn } = room.past.moment?.subject ?? {};
  const { state, label } = room.subjects[turn] ?? {};
  if (!state || ["absent", "hidden"].includes(disclosure(room))) return "";
  return `At the end: ${label ? resembles(label) : STATES[state]}`;
}

export function drawTransport(shown, lost) {
  if (shown !== room) (browse(false), (expected = {}));
  room = shown;
  byId("transport").hidden = !mode();
  if (!mode()) return;
  const live = mode() === "live";
  const standing = live ? room.cursor !== null : player().held || (mode() === "replay" && atEnd());
  const [start, end] = live ? [0, room.health.t_now] : reach(room);
  show(byId("play"), live ? (standing ? "Go live" : "Freeze") : standing ? "Play" : "Hold");
  byId("play").classList.toggle("primary", standing && mode() !== "review");
  Object.assign(slider, { min: start, max: end }, sliding ? {} : { value: here() });
  const t = sliding ? Number(slider.value) : here();
  slider.setAttribute("aria-valuetext", clock(t));
  show(byId("clock"), html("b", {}, clock(t)), ` / ${clock(end)}`);
  byId("speed").hidden = live;
  if (!live) {
    show(
      byId("speed"),
      speeds().map((speed) => html("option", { value: speed }, `${brief(speed)}×`)),
    );
    byId("speed").value = player().speed;
  }
  show(byId("remark"), remark());
  for (const control of byId("transport").querySelectorAll("button, input, select")) control.disabled = lost;
}

const ACTIONS = {
  play: toggle,
  "step-back": (event) => step(-1, event.shiftKey),
  "step-on": (event) => step(1, event.shiftKey),
  "marker-back": () => jump("marker", true),
  "marker-on": () => jump("marker", false),
  "unusable-back": () => jump("unusable", true),
  "unusable-on": () => jump("unusable", false),
};
for (const [id, action] of Object.entries(ACTIONS)) byId(id).addEventListener("click", action);
byId("speed").addEventListener("change", ({ target }) => setSpeed(Number(target.value)));
slider.addEventListener("input", () => {
  sliding = true;
  // Each seek of a replay is a gap, so it waits for the slider's release.
  if (mode() === "replay") dispatchEvent(new Event("moved"));
  else goToTime(Number(slider.value));
});
slider.addEventListener("change", () => {
  sliding = false;
  goToTime(Number(slider.value));
});
// Single keys do not work while an input has the focus.
slider.addEventListener("pointerup", () => slider.blur());
addEventListener("seek", ({ detail }) => goToTime(detail));

const changeSpeed = (by) => mode() !== "live" && setSpeed(speeds()[speeds().indexOf(player().speed) + by]);
const KEYS = {
  " ": (event) => event.repeat || toggle(),
  ArrowLeft: ACTIONS["step-back"],
  ArrowRight: ACTIONS["step-on"],
  Home: () => goToTime(0),
  End: () => (mode() === "live" ? moveCursor(room, null) : goToTime(Infinity)),
  j: (event) => jump("marker", event.shiftKey),
  u: (event) => jump("unusable", event.shiftKey),
  ",": () => changeSpeed(-1),
  ".": () => changeSpeed(1),
};
for (const [key, action] of Object.entries(KEYS)) onKey(key, (event) => mode() && action(event));
// Firefox would still press the button that has the focus.
addEventListener("keyup", (event) => {
  if (event.key === " " && mode() && !event.target.closest?.("input, dialog")) event.preventDefault();
});
