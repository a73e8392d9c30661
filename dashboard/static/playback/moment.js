// The moment on show. With no cursor that is the present; with one, the server is asked for that time.

import { getJson } from "../connection.js";
import { SignalBuffer } from "../traces/buffer.js";
import { traceSpan } from "../traces/settings.js";
import { LEAD_IN_S } from "../traces/view.js";

const RETRY_MS = 400;
const SEEN = ["verdict", "explained", "decision", "health", "signal", "moment"];

const tell = () => dispatchEvent(new Event("moved"));

/** Return the first and the last time that the room can show. */
export function reach({ health, source, frozenAt }) {
  if (health.review) return [health.review.start_s, health.review.end_s];
  const laps = source.endless ? Math.floor(health.t_now / source.end_s) + 1 : 1;
  const end = health.player ? laps * (source.end_s ?? 0) : 0;
  return [0, Math.max(end, frozenAt ?? health.t_now)];
}

export const now = (room) => room.cursor ?? room.health.t_now;

/** Show this time, or the present for null. */
export function moveCursor(room, t) {
  // A live room's picture must stand still while its session grows.
  room.frozenAt = t === null || room.health.player ? null : Math.max(room.frozenAt ?? room.health.t_now, t);
  room.cursor = t;
  if (t === null) room.past = {};
  fetchMoment(room);
  tell();
}

/** Return the span of the traces: about the cursor, and within the signal. */
function spanOf(room) {
  const [span, [start, end]] = [traceSpan(), reach(room)];
  const to = Math.min(Math.max(room.cursor + span / 2, start + span), end);
  return { from: to - span, to };
}

/** Keep one request of a kind on its way, and follow it with another if the cursor has moved meanwhile. */
async function load(room, kind, ask) {
  const { past } = room;
  // A control that is given while a replay is held can change whose its moment is.
  const key = () => JSON.stringify([room.cursor, spanOf(room), room.health.player && room.events.size]);
  const state = (past[`${kind}Request`] ??= {});
  while (!state.busy && room.past === past && room.cursor !== null && state.key !== key()) {
    Object.assign(state, { busy: true, key: key() });
    const complete = await ask(room.cursor, spanOf(room));
    state.busy = false;
    tell();
    if (!complete) setTimeout(() => (state.key = null), RETRY_MS);
  }
}

/** Fetch what the cursor's moment lacks. The traces do not wait for the rest. */
export function fetchMoment(room) {
  if (room.cursor === null || !room.source) return;
  const { past } = room;
  load(room, "signal", async (t, { from, to }) => {
    const pieces = await getJson(room, "signal", { from: from - LEAD_IN_S, to });
    if (!pieces) return false;
    const buffer = new SignalBuffer(room.signal.rows, Infinity);
    pieces.forEach((piece) => buffer.add(piece));
    buffer.states = past.moment?.electrodes ?? [];
    past.traces = { buffer, t_end: to, cursor: t };
    return true;
  });
  load(room, "moment", async (t, { from, to }) => {
    const moment = await getJson(room, "moment", { t, from, to });
    if (!moment) return false;
    past.moment = moment;
    if (past.traces) past.traces.buffer.states = moment.electrodes;
    // A held replay shows the markers that it has yet to play.
    for (const { onset_s, text, duration_s } of room.health.review ? [] : moment.markers)
      room.apply("event", { kind: "marker", t: onset_s, text, duration_s });
    return !moment.pending;
  });
}

/** Return the room as the panels should see it. It is always the same object. */
export function seen(room) {
  const view = (room.view ??= Object.create(room));
  for (const name of SEEN) delete view[name];
  if (room.cursor === null) return view;
  const { moment } = room.past;
  const states =
    moment?.electrodes.filter(({ t_end }) => t_end <= moment.t + 1e-3 && t_end > moment.t - 1.5) ?? [];
  const faults = [...new Map(states.flatMap((each) => each.faults))];
  view.health = { ...room.health, faults, bridges: states.at(-1)?.bridges ?? [] };
  view.signal = { states };
  if (!moment) return room.health.review ? Object.assign(view, { decision: null, explained: null }) : view;
  const { verdict, decision, subject } = moment;
  // A moment with no window of its own says nothing of whether its subject's probability may be shown.
  const p_withheld = decision?.p_withheld || (!verdict && room.decision?.p_withheld);
  return Object.assign(view, {
    moment,
    verdict,
    explained: verdict?.p == null ? null : { ...verdict, turn: subject.turn },
    decision: decision ? { ...decision, p_withheld } : room.decision,
  });
}
