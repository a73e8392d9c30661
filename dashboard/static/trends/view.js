// @ts-check
// The Trends view: a lane for each chosen feature, with its history since the start.

import { askRoom } from "../connection.js";
import { byId, empty, markChoice, onChoice, show } from "../dom.js";
import { sentence } from "../format.js";
import { trendSpan } from "../state/time.js";
import { prefer, state } from "../store.js";
import { chosenFeatures, removeTrend } from "./chosen.js";
import { Lane } from "./lane.js";
import { closeSearch } from "./search.js";

/** @import { Room } from "../state/room.js" */
/** @import { Scene } from "../state/scene.js" */

/** Each chosen feature's lane. @type {Map<string, Lane>} */
export const lanes = new Map();
/**
 * What the lanes were drawn for: the room, its `count` of features and its cursor. `lanesMade` only rises, so
 * that a new lane is fetched at once.
 * @type {{ room: Room | null, count: number, cursor: number | null, lanesMade: number }}
 */
const drawn = { room: null, count: 0, cursor: null, lanesMade: 0 };

/** Remove every lane but those of these features. @param {string[]} features */
function keepLanes(features) {
  for (const [feature, lane] of lanes) {
    if (features.includes(feature)) continue;
    lane.destroy();
    lanes.delete(feature);
  }
}

/**
 * Fetch a room's default features, so that another view can add to them before this one is opened.
 * @param {Scene} scene
 */
export async function prepareTrends({ room, source, lost }) {
  const count = source?.features.count ?? 0;
  if (room !== drawn.room) closeSearch();
  if (room !== drawn.room || count !== drawn.count) keepLanes([]);
  Object.assign(drawn, { room, count });
  const ask = () => askRoom(room, "features");
  if (count && !lost && (await room.poll("features").refresh(ask, `${count}`, count))) state.changed("state");
}

/**
 * Whether a replay is held away from where it stopped, so that its file fills in what was not played.
 * @param {Room} room
 */
const isAway = ({ cursor, mode }) => cursor !== null && mode === "replay";

/** Fetch the windows that a lane lacks. @param {Room} room @param {string} feature @param {Lane} lane */
async function update(room, feature, lane) {
  const away = isAway(room);
  // A review's windows come nearest first, not in order.
  const since = room.mode === "review" || away || lane.hasUnplayed ? 0 : lane.since;
  const trend = await askRoom(room, "trend", { feature, since, ...(away && { t: room.cursor ?? 0 }) });
  if (!trend) return;
  lane.hasUnplayed = away;
  lane.add(trend, since === 0);
}

/** @param {Room} room */
function drawLanes({ source, health, cursor }) {
  drawn.cursor = cursor;
  const ready = chosenFeatures()
    .flatMap((feature) => lanes.get(feature) ?? [])
    .filter((lane) => lane.about);
  const waiting = drawn.count
    ? "Search for a feature, or click an electrode or a matrix cell."
    : "The features are loading.";
  const [box, elements] = [
    byId("lanes"),
    ready.length ? ready.map((lane) => lane.element) : [empty(waiting)],
  ];
  if (elements.length !== box.children.length || elements.some((one, at) => one !== box.children[at]))
    box.replaceChildren(...elements);
  const end = Math.max(
    health.review?.end_s ?? health.t_now,
    ...ready.map((lane) => lane.values[0].at(-1) ?? 0),
  );
  const recent = Boolean(state.preferences.recentTrends);
  for (const [at, lane] of ready.entries()) lane.draw(trendSpan(cursor, end, recent), at === 0);
  markChoice("trend-range", recent ? "recent" : "all");
  show(byId("trend-note"), source?.features.left_out.map(sentence).join(" "));
}

/** @param {Scene} scene @param {boolean} everything */
export async function drawTrends({ room, source, cursor, lost }, everything) {
  const wanted = source?.features.count ? chosenFeatures() : [];
  keepLanes(wanted);
  for (const feature of wanted.filter((each) => !lanes.has(each))) {
    lanes.set(feature, new Lane(room, feature));
    drawn.lanesMade++;
  }
  if (everything || cursor !== drawn.cursor) drawLanes(room);
  const ask = () => Promise.all([...lanes].map(([feature, lane]) => update(room, feature, lane)));
  const version = isAway(room) ? null : room.progress;
  if (!lost && (await room.poll("trend").refresh(ask, version, drawn.lanesMade)) && room === state.room)
    drawLanes(room);
}

onChoice("lanes", removeTrend);
byId("trend-reset").addEventListener("click", () => prefer({ trends: null }));
onChoice("trend-range", (range) => prefer({ recentTrends: range === "recent" }));
