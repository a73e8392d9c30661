// @ts-check
// The timeline's two lanes for a model of conditions: the true blocks, and the condition that it named.

import { askRoom } from "./connection.js";
import { disclosedColumn } from "./state/scene.js";
import { state } from "./store.js";
import { colour, font } from "./theme.js";

/** Fetch the true blocks, if the model follows conditions. @param {import("./state/scene.js").Scene} scene */
export async function fetchBlocks({ room, model, lost }) {
  const ask = () => askRoom(room, "blocks");
  if (model?.follows && !lost && (await room.poll("blocks").refresh(ask, room.progress + room.events.size)))
    state.changed("blocks");
}

/**
 * Draw both lanes. `alone` leaves out every subject but the one on show.
 * @param {uPlot} chart
 * @param {import("./state/scene.js").Scene} scene
 */
export function drawConditionLanes(chart, scene, alone = false) {
  const [{ ctx, bbox }, { windows, source, model }, unit] = [chart, scene, devicePixelRatio];
  if (!source || !model) return;
  const { t_end, now } = windows;
  const sides = now.map((name) => (name ? model.classes.indexOf(name) : null));
  const named = disclosedColumn(scene, sides, alone).map((side, row) => [
    t_end[row] - source.hop_s,
    t_end[row],
    side,
  ]);
  /** @type {[string, number, number][]} */
  const found = scene.room.poll("blocks").answer ?? [];
  const blocks = found.map(([name, from, to]) => [from, to, model.classes.indexOf(name)]);
  /** @param {number} t */
  const x = (t) =>
    Math.round(Math.min(Math.max(chart.valToPos(t, "x", true), bbox.left), bbox.left + bbox.width));
  ctx.save();
  Object.assign(ctx, { font: font(11 * unit), textAlign: "right", textBaseline: "middle" });
  const [height, colours] = [0.19 * bbox.height, [colour("negative"), colour("positive")]];
  Object.entries({ "True block": blocks, Model: named }).forEach(([title, spans], lane) => {
    const top = bbox.top + lane * height;
    ctx.fillStyle = colour("muted");
    ctx.fillText(title, bbox.left - 22 * unit, top + 0.4 * height);
    for (const [from, to, side] of spans) {
      if (side === null) continue;
      ctx.fillStyle = colours[side];
      ctx.fillRect(x(Number(from)), top, x(Number(to)) - x(Number(from)), 0.8 * height);
    }
  });
  ctx.restore();
}
