// The Trends view: a lane for each chosen feature, with its history since the start.

import { getJson } from "../connection.js";
import { byId, empty, show } from "../dom.js";
import { prefer, preferences } from "../preferences.js";
import { sentence } from "../words.js";
import { chosen, drop, setUseful } from "./chosen.js";
import { Lane } from "./lane.js";
import { searchIn } from "./search.js";

const PERIOD_MS = 900;
const RECENT_S = 300;
const LEAST_S = 60;

export const lanes = new Map();
let [room, featureCount] = [null, 0];
let paintedAt = null;
let [busy, askedAt, asked] = [false, 0, null];

/** Drop what has been fetched, so that it is all fetched again. */
export function forgetTrends() {
  lanes.forEach((lane) => lane.destroy());
  lanes.clear();
  asked = null;
}

/** Learn a room's useful features, so that another view can add to them before this one has been opened. */
export async function prepareTrends(shown) {
  const count = shown.source?.features.count ?? 0;
  if (shown === room && count === featureCount) return;
  [room, featureCount] = [shown, count];
  searchIn(room);
  forgetTrends();
  const useful = count ? await getJson(room, "features") : [];
  if (useful) setUseful(useful.map(({ feature }) => feature));
  else featureCount = null;
}

/** Whether a replay is held away from where it stopped, so that its file fills in what was not played. */
const isAway = ({ cursor, health }) => cursor !== null && Boolean(health.player) && !health.review;

async function update(lane) {
  const { room, feature } = lane;
  const away = isAway(room);
  // A review's windows come nearest first, not in order.
  const since = room.health.review || away || lane.filledIn ? 0 : lane.since;
  const trend = await getJson(room, "trend", { feature, since, ...(away && { t: room.cursor }) });
  if (!trend) return;
  lane.filledIn = away;
  lane.add(trend, since === 0);
}

function paint() {
  paintedAt = room.cursor;
  const ready = chosen().flatMap((feature) => (lanes.get(feature)?.about ? lanes.get(feature) : []));
  const box = byId("lanes");
  const waiting = featureCount
    ? "Search for a feature, or click an electrode or a matrix cell."
    : "The features are loading.";
  const elements = ready.length ? ready.map((lane) => lane.element) : [empty(waiting)];
  if (elements.length !== box.children.length || elements.some((one, at) => one !== box.children[at]))
    box.replaceChildren(...elements);
  const now = Math.max(
    room.health.review?.end_s ?? room.health.t_now,
    ...ready.map((lane) => lane.values[0].at(-1) ?? 0),
  );
  const to = preferences.recentTrends
    ? Math.min(now, Math.max((room.cursor ?? now) + RECENT_S / 2, RECENT_S))
    : now;
  const from = preferences.recentTrends ? Math.max(to - RECENT_S, 0) : 0;
  ready.forEach((lane, at) => lane.draw([from, from + Math.max(1.015 * (to - from), LEAST_S)], at === 0));
  for (const button of byId("trend-range").children)
    button.setAttribute("aria-pressed", (button.value === "recent") === Boolean(preferences.recentTrends));
  show(byId("trend-note"), room.source?.features.left_out.map(sentence).join(" "));
}

export async function drawTrends(shown, { lost, everything }) {
  await prepareTrends(shown);
  for (const [feature, lane] of lanes)
    if (!chosen().includes(feature)) (lane.destroy(), lanes.delete(feature));
  const fresh = featureCount ? chosen().filter((feature) => !lanes.has(feature)) : [];
  for (const feature of fresh) lanes.set(feature, new Lane(room, feature));
  if (fresh.length) [asked, askedAt] = [null, 0];
  if (everything || room.cursor !== paintedAt) paint();
  const moment = `${room.health.t_now} ${room.health.state} ${room.health.behind_s} ${room.verdict?.index} ${room.health.review?.analysed}`;
  if (busy || lost || (moment === asked && !isAway(room)) || performance.now() - askedAt < PERIOD_MS) return;
  [busy, askedAt, asked] = [true, performance.now(), moment];
  await Promise.all([...lanes.values()].map(update));
  busy = false;
  paint();
}

byId("lanes").addEventListener("click", ({ target }) => target.value && drop(target.value));
byId("trend-reset").addEventListener("click", () => prefer({ trends: null }));
byId("trend-range").addEventListener("click", ({ target }) => {
  if (target.value) prefer({ recentTrends: target.value === "recent" });
});
