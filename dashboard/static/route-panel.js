// @ts-check
// A panel that fetches its own data, only while it is on show and only when there is something newer.

import { askRoom } from "./connection.js";
import { state } from "./store.js";

/** @import { Scene } from "./state/scene.js" */

/**
 * Return a panel that draws the answer of one of a room's routes.
 * @template View
 * @param {string} route
 * @param {(scene: Scene, answer: { t_end: number, view: View } | { t_end?: null, view?: null }) => void} draw
 */
export function routePanel(route, draw) {
  /** @param {Scene} scene @param {boolean} everything */
  return async function panel(scene, everything) {
    const { room, mode, cursor, health } = scene;
    const poll = room.poll(route);
    const previous = poll.answer ?? {};
    if (everything) draw(scene, previous);
    // What the server has computed of an earlier moment can grow.
    const computing = health.review ? health.review.analysed < 1 : mode === "replay";
    const growing = computing && (previous.t_end == null || room.past.moment?.pending);
    const version = cursor === null ? room.progress : growing ? null : `${cursor} ${computing}`;
    const ask = () => askRoom(room, route, cursor === null ? {} : { t: cursor });
    if (scene.lost || !(await poll.refresh(ask, version, cursor))) return;
    const now = state.scene;
    if (now?.room !== room) return;
    if (poll.answer.t_end !== previous.t_end) draw(now, poll.answer);
    if (now.cursor !== cursor) panel(now, false);
  };
}
