// @ts-check
// The artifacts that were found: bands under the traces, and the share of the subject's signal that is clean.

import { askRoom } from "../connection.js";
import { byId, html, show } from "../dom.js";
import { state } from "../store.js";
import { colour, font } from "../theme.js";
import { shade } from "../traces/marks.js";
import { traceSettings } from "../traces/settings.js";
import { ownNames } from "../words.js";

/**
 * @typedef {{ t: number, duration_s: number, name: string, channel: string }} Artifact
 * @typedef {{ found: Artifact[], clean_share: number | null, text: string }} Artifacts
 */

/** @param {import("../state/scene.js").Scene} scene */
export async function drawCleanShare({ room, source, lost, cursor, health }) {
  /** @type {import("../state/poll.js").Poll<Artifacts>} */
  const poll = room.poll("artifacts");
  const { clean_share = null, text = "" } = poll.answer ?? {};
  byId("clean-share").hidden = clean_share === null;
  show(byId("clean-share"), html("meter", { value: clean_share ?? 0, "aria-hidden": "true" }), text);
  if (lost || !source) return;
  const [t, { span }] = [cursor ?? health.t_now, traceSettings(state.preferences, source)];
  const query = { from: t - span - 1, to: t + span, ...(cursor === null ? {} : { t }) };
  if (await poll.refresh(() => askRoom(room, "artifacts", query), room.progress, `${cursor} ${span}`))
    state.changed("artifacts");
}

/**
 * Shade each artifact, a pop in its own rows alone, and name it where there is room.
 * @param {CanvasRenderingContext2D} context
 * @param {import("../traces/view.js").Frame} frame
 * @param {{ names: string[] }[]} rows
 * @param {import("../state/room.js").Room} room
 * @returns {string[]} The names of those in sight.
 */
export function drawArtifacts(context, frame, rows, room) {
  /** @type {Artifact[]} */
  const all = room.poll("artifacts").answer?.found ?? [];
  const found = all.filter(({ t, duration_s }) => t < frame.to && t + duration_s > frame.from);
  const height = (frame.bottom - frame.top) / rows.length;
  Object.assign(context, { font: font(10.5), textAlign: "left" });
  let free = 0;
  return found.map(({ t, duration_s, name, channel }) => {
    const [span, label] = [[t, t + duration_s], `${ownNames(channel)} ${name}`.trim()];
    context.fillStyle = `${colour("negative")}1c`;
    rows.forEach(({ names }, row) => {
      const top = Math.round(frame.top + row * height);
      if (!channel || names.includes(channel))
        shade(context, frame, span, top, Math.round(frame.top + (row + 1) * height) - top);
    });
    const [x, width] = [frame.x(Math.max(t, frame.from)) + 2, context.measureText(label).width];
    if (x >= free && x + width < frame.right) {
      context.fillStyle = colour("negative");
      context.fillText(label, x, frame.top + 4);
      free = x + width + 4;
    }
    return label;
  });
}
