// @ts-check
// The artifacts that were found: bands under the traces, and the share of the subject's signal that is clean.

import { askRoom } from "../connection.js";
import { byId, html, show } from "../dom.js";
import { state } from "../store.js";
import { colour, font } from "../theme.js";
import { drawLabel, shade } from "../traces/marks.js";
import { traceSettings } from "../traces/settings.js";
import { ownNames } from "../words.js";

/** @import { Frame } from "../traces/view.js" */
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
 * Shade each artifact, a pop in its own rows alone, and return those in the frame.
 * @param {CanvasRenderingContext2D} context
 * @param {Frame} frame
 * @param {{ names: string[] }[]} rows
 * @param {import("../state/room.js").Room} room
 */
export function shadeArtifacts(context, frame, rows, room) {
  /** @type {Artifact[]} */
  const all = room.poll("artifacts").answer?.found ?? [];
  const found = all.filter(({ t, duration_s }) => t < frame.to && t + duration_s > frame.from);
  const height = (frame.bottom - frame.top) / rows.length;
  context.fillStyle = `${colour("negative")}1c`;
  return found.map(({ t, duration_s, name, channel }) => {
    const span = [t, t + duration_s];
    rows.forEach(({ names }, row) => {
      const top = Math.round(frame.top + row * height);
      if (!channel || names.includes(channel))
        shade(context, frame, span, top, Math.round(frame.top + (row + 1) * height) - top);
    });
    return { span, label: `${ownNames(channel)} ${name}`.trim() };
  });
}

/**
 * Name each artifact whose label fits. It is written at the artifact's end, since a blink peaks early.
 * @param {CanvasRenderingContext2D} context
 * @param {Frame} frame
 * @param {{ span: number[], label: string }[]} artifacts
 * @param {number} y
 */
export function labelArtifacts(context, frame, artifacts, y) {
  Object.assign(context, { font: font(11), textAlign: "left" });
  let free = frame.left;
  for (const { span, label } of artifacts) {
    const width = context.measureText(label).width + 6;
    const x = Math.max(frame.x(span[0]), frame.x(Math.min(span[1], frame.to)) - width, frame.left);
    if (x < free || x + width > frame.right + 1) continue;
    drawLabel(context, label, x, y, "negative");
    free = x + width;
  }
}
