// @ts-check
// Fetches the signal and the results of the time at a room's cursor.

import { askRoom } from "../connection.js";
import { tracesSpan } from "../state/time.js";
import { state } from "../store.js";
import { SignalBuffer } from "../traces/buffer.js";
import { LEAD_IN_S } from "../traces/lines.js";
import { traceSettings } from "../traces/settings.js";

/** @import { Moment, Waveforms } from "../state/messages.js" */
/** @import { Room } from "../state/room.js" */

const RETRY_MS = 400;

/**
 * Keep one request of a kind on its way. Its answer counts as a change, after which another may follow.
 * @param {Room} room
 * @param {string} kind
 * @param {string} key What the answer depends on.
 * @param {() => Promise<boolean>} ask Tells whether the answer is complete.
 */
async function load(room, kind, key, ask) {
  const request = room.past.requests.get(kind) ?? { key: null, busy: false };
  if (request.busy || request.key === key) return;
  room.past.requests.set(kind, Object.assign(request, { key, busy: true }));
  const complete = await ask();
  request.busy = false;
  if (!complete) setTimeout(() => Object.assign(request, { key: null }), RETRY_MS);
  state.changed("moment");
}

/**
 * Fetch what the moment on show lacks. The traces do not wait for the rest.
 * @param {boolean} isDrawn Whether all that has arrived is on the screen.
 */
export function fetchMoment(isDrawn = false) {
  const { room, lost, preferences } = state;
  if (lost || !room?.signal || room.cursor === null) return;
  const { past, cursor: t, signal } = room;
  const [from, to] = tracesSpan(room, t, traceSettings(preferences, room.source).span);
  load(room, "signal", `${t} ${from} ${to}`, async () => {
    /** @type {Waveforms[] | null} */
    const pieces = await askRoom(room, "signal", { from: from - LEAD_IN_S, to });
    if (!pieces) return false;
    const buffer = SignalBuffer.of(signal.rows, pieces);
    buffer.states = past.moment?.electrodes ?? [];
    past.traces = { buffer, t_end: to, cursor: t };
    return true;
  });
  // The server has much to load for its first moment, and would slow the drawing of the first traces.
  if (!past.requests.has("moment") && (!isDrawn || past.requests.get("signal")?.busy)) return;
  // A control that is given while a replay is held can change whose its moment is.
  load(room, "moment", `${t} ${from} ${to} ${room.mode !== "live" && room.events.size}`, async () => {
    /** @type {Moment | null} */
    const moment = await askRoom(room, "moment", { t, from, to });
    if (!moment) return false;
    past.moment = moment;
    if (past.traces) past.traces.buffer.states = moment.electrodes;
    // A held replay shows the markers that it has yet to play.
    for (const { onset_s, text, duration_s } of room.mode === "review" ? [] : moment.markers)
      room.apply({ type: "event", event: { kind: "marker", t: onset_s, text, duration_s } });
    return !moment.pending;
  });
}
