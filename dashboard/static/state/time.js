// @ts-check
// The arithmetic of time: what a room can show, where a move ends, and what each plot spans.

/** @import { Player } from "./messages.js" */
/** @import { Room } from "./room.js" */
/** @import { Scene } from "./scene.js" */
/** @typedef {[from: number, to: number]} Span */

/** How long before a landmark a playing replay resumes, so that it can be seen coming. */
export const RUN_UP_S = 2;

const RECENT_S = 300;
const LEAST_S = 60;

/**
 * Return the first row whose value is at least this one.
 * @param {ArrayLike<number>} column
 * @param {number} value
 */
export function bisect(column, value) {
  let [low, high] = [0, column.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (column[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Return the row whose value is nearest, or -1 if there are none.
 * @param {ArrayLike<number>} column
 * @param {number} value
 */
export function nearest(column, value) {
  const next = Math.min(bisect(column, value), column.length - 1);
  return next > 0 && value - column[next - 1] < column[next] - value ? next - 1 : next;
}

/** Return the first and the last time that the viewer can go to. @param {Room} room @returns {Span} */
export function timeLimits({ health, source, mode }) {
  if (health.review) return [health.review.start_s, health.review.end_s];
  const length = mode === "replay" ? (source?.end_s ?? 0) : 0;
  const laps = source?.endless && length ? Math.floor(health.t_now / length) + 1 : 1;
  return [0, Math.max(laps * length, health.t_now)];
}

/**
 * Return how a room is moving. A live one is held while it is frozen.
 * @param {Room} room
 * @returns {Player}
 */
export function playerOf(room, now_ms = performance.now()) {
  const { mode, cursor, health, reviewPlayer } = room;
  const t = cursor ?? health.t_now;
  if (mode === "review") return { held: reviewPlayer.timer === null, speed: reviewPlayer.speed, t };
  if (!health.player) return { held: cursor !== null, speed: 1, t };
  const fresh = [...room.playerRequests].filter(([, { until }]) => until > now_ms);
  return { ...health.player, ...Object.fromEntries(fresh.map(([name, { value }]) => [name, value])) };
}

/** Return where a move to a time ends. @param {Room} room @param {number} t */
export function destination(room, t) {
  const [start, end] = timeLimits(room);
  if (room.mode !== "replay" || !room.source) return Math.max(Math.min(t, end), start);
  const { endless, hop_s } = room.source;
  const within = Math.max(endless && Number.isFinite(t) ? t : Math.min(t, end), start);
  // On the grid of hops, windows that are played again fall where they did.
  return Math.round(within / hop_s) * hop_s;
}

/**
 * Return the time to look on from, or back from, for a marker or an unusable stretch.
 * @param {Room} room
 * @param {boolean} back
 */
export function searchStart(room, back) {
  const [{ t, held }, { landmark }] = [playerOf(room), room];
  if (landmark === null) return t;
  // A replay lands beside its landmark, which must be neither found again nor passed over.
  const slack = room.source?.hop_s ?? 0;
  const [before, after] = held ? [slack, slack] : [RUN_UP_S + slack, back ? RUN_UP_S : 0];
  return t >= landmark - before && t <= landmark + after ? landmark : t;
}

/**
 * Return the traces' span: about a time, and within the signal.
 * @param {Room} room
 * @param {number} t
 * @param {number} length
 * @returns {Span}
 */
export function tracesSpan(room, t, length) {
  const [start, end] = timeLimits(room);
  const to = Math.min(Math.max(t + length / 2, start + length), room.frozenAt ?? end);
  return [to - length, to];
}

/**
 * Return a span with a margin at its end, and of a minute at least.
 * @param {number} from
 * @param {number} to
 * @returns {Span}
 */
const paddedSpan = (from, to) => [from, from + Math.max(1.015 * (to - from), LEAST_S)];

/**
 * Return the timeline's span. A file's whole length is shown, so that any part of it can be clicked.
 * @param {Scene} scene
 * @param {string} range "recent", "subject" or "all".
 * @param {number} latest The end of the last window or event.
 */
export function timelineSpan({ mode, health, source, playhead, subject, subjects }, range, latest) {
  const start = health.review?.start_s ?? 0;
  const end = Math.max(latest, health.review?.end_s ?? (mode === "replay" ? source?.end_s : 0) ?? 0);
  if (range === "subject") {
    const over = mode === "review" || subject.turn !== subjects.length - 1;
    return paddedSpan(subjects.length > 1 ? subject.start_s : start, (over ? subject.end_s : null) ?? end);
  }
  if (range === "all") return paddedSpan(start, end);
  // It moves a minute at a time, so that it does not slide from under the pointer.
  const ahead = playhead === null ? end : Math.max((Math.floor(playhead / 60) + 3) * 60, start + RECENT_S);
  return paddedSpan(Math.max(Math.min(end, ahead) - RECENT_S, start), Math.min(end, ahead));
}

/**
 * Return the trends' span, of signal that ends at `end`.
 * @param {number | null} cursor
 * @param {number} end
 * @param {boolean} recent
 */
export function trendSpan(cursor, end, recent) {
  const to = recent ? Math.min(end, Math.max((cursor ?? end) + RECENT_S / 2, RECENT_S)) : end;
  return paddedSpan(recent ? Math.max(to - RECENT_S, 0) : 0, to);
}
