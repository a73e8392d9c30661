// Fetches a view's data only while it is on show, and only when there is something newer.

import { getJson } from "./connection.js";

const PERIOD_MS = 900;

/** Return a panel that calls draw(room, { t_end, view }) with the answer of a room's route. */
export function fetching(route, draw) {
  let [busy, askedAt, asked, held] = [false, 0, null, null];
  let shown = null;
  const panel = async (room, { lost, everything }) => {
    shown = room;
    const mine = held?.room === room;
    if (everything) draw(room, mine ? held.answer : {});
    const { cursor, health, past } = room;
    const present = `${health.t_now} ${health.state} ${health.behind_s} ${room.verdict?.index}`;
    // What the server has computed of an earlier moment can grow.
    const moment = `${room.history_id} ${cursor ?? present} ${past.moment?.pending && health.review?.analysed}`;
    const soon = cursor === held?.cursor && performance.now() - askedAt < PERIOD_MS;
    const computing = health.review ? health.review.analysed < 1 : health.player;
    const wanting = cursor !== null && held?.answer.t_end == null && computing;
    if (busy || lost || (mine && ((moment === asked && !wanting) || soon))) return;
    [busy, askedAt] = [true, performance.now()];
    const answer = await getJson(room, route, cursor === null ? {} : { t: cursor });
    busy = false;
    if (!answer || room !== shown) return;
    const news = !mine || answer.t_end !== held.answer.t_end;
    [asked, held] = [moment, { room, answer, cursor }];
    if (news) draw(room, answer);
    if (room.cursor !== cursor) panel(room, { lost, everything: false });
  };
  return panel;
}
