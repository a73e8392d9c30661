// @ts-check
// What is drawn with the traces: the grid, faults, unusable stretches and markers.

import { clock } from "../format.js";
import { BAD } from "../state/marking.js";
import { FAULT_SHOWN_S } from "../state/scene.js";
import { colour, font } from "../theme.js";
import { eventName } from "../words.js";

/** @import { ElectrodeStates, LogEvent, Source, Windows } from "../state/messages.js" */
/** @import { Frame } from "./view.js" */
/** @typedef {CanvasRenderingContext2D} Context */

/** Return the y of the first line of labels, or of the second. @param {boolean} second */
export const labelY = (second) => (second ? 22 : 8);

/** Draw a line at each second, and the times below. @param {Context} context @param {Frame} frame */
export function drawGrid(context, frame) {
  const every = Math.ceil(70 / (frame.x(1) - frame.x(0)));
  Object.assign(context, { font: font(11), textAlign: "center" });
  for (let t = Math.max(Math.ceil(frame.from), 0); t <= frame.to; t++) {
    context.fillStyle = colour("rule");
    context.fillRect(Math.round(frame.x(t)), frame.top, 1, frame.bottom - frame.top);
    context.fillStyle = colour("muted");
    if (t % every === 0 && frame.x(t) < frame.right - 14)
      context.fillText(clock(t), frame.x(t), frame.bottom + 10);
  }
}

/**
 * Fill a band between two times, cut to the frame.
 * @param {Context} context
 * @param {Frame} frame
 * @param {number[]} span
 * @param {number} top
 * @param {number} height
 */
export function shade(context, frame, [from, to], top, height) {
  const [left, right] = [from, to].map((t) =>
    Math.round(frame.x(Math.min(Math.max(t, frame.from), frame.to))),
  );
  context.fillRect(left, top, right - left, height);
}

/**
 * Shade each row while one of its electrodes had a fault.
 * @param {Context} context
 * @param {Frame} frame
 * @param {{ names: string[] }[]} rows
 * @param {ElectrodeStates[]} states
 */
export function drawFaults(context, frame, rows, states) {
  const height = (frame.bottom - frame.top) / rows.length;
  context.fillStyle = colour("fault-wash");
  states.forEach(({ t_end, faults }, at) => {
    const faulty = new Set(faults.map(([name]) => name));
    const from = Math.max(states[at - 1]?.t_end ?? -Infinity, t_end - FAULT_SHOWN_S);
    const to = at + 1 < states.length || t_end < frame.to - FAULT_SHOWN_S ? t_end : frame.to;
    rows.forEach(({ names }, row) => {
      if (names.some((name) => faulty.has(name)))
        shade(context, frame, [from, to], frame.top + row * height, height);
    });
  });
}

/**
 * Shade gaps and bad stretches, and draw a strip along the bottom under unusable windows.
 * @param {Context} context
 * @param {Frame} frame
 * @param {{ windows: Windows, source: Source }} scene
 * @param {LogEvent[]} events
 */
export function drawUnusable(context, frame, { windows, source }, events) {
  for (const { kind, t, duration_s, text } of events) {
    if (kind !== "gap" && !(kind === "marker" && BAD.test(text))) continue;
    context.fillStyle = kind === "gap" ? `${colour("faint")}50` : colour("fault-wash");
    shade(context, frame, [t, t + duration_s], frame.top, frame.bottom - frame.top);
  }
  context.fillStyle = colour("fault");
  windows.t_end.forEach((t, row) => {
    if (t > frame.from && t - source.hop_s < frame.to && windows.reason[row])
      shade(context, frame, [t - source.hop_s, t], frame.bottom - 2, 4);
  });
}

/**
 * Write a label on a plain background, so that no trace runs through it.
 * @param {Context} context
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {string} ink
 */
export function drawLabel(context, text, x, y, ink) {
  context.fillStyle = colour("card");
  context.fillRect(x, y - 7, context.measureText(text).width + 6, 14);
  context.fillStyle = colour(ink);
  context.fillText(text, x + 4, y);
}

/**
 * Draw a line for each event. Notes and controls are labelled below the markers.
 * @param {Context} context
 * @param {Frame} frame
 * @param {LogEvent[]} events
 */
export function drawMarkers(context, frame, events) {
  const shown = events.filter((event) => event.t >= frame.from).sort((a, b) => a.t - b.t);
  const [markers, others] = [true, false].map((is) => shown.filter(({ kind }) => (kind === "marker") === is));
  Object.assign(context, { font: font(11, 500), textAlign: "left" });
  drawFlags(context, frame, markers, "drift", labelY(false));
  drawFlags(context, frame, others, "ink", labelY(markers.length > 0));
}

/**
 * Draw each event's line, with as many words of its label as fit before the next.
 * @param {Context} context
 * @param {Frame} frame
 * @param {LogEvent[]} events
 * @param {string} ink
 * @param {number} y
 */
function drawFlags(context, frame, events, ink, y) {
  events.forEach((event, at) => {
    const x = Math.round(frame.x(event.t));
    const label = ["marker", "note"].includes(event.kind) ? event.text : eventName(event);
    const free_px = (at + 1 < events.length ? frame.x(events[at + 1].t) : frame.right) - x - 6;
    const words = label.split(" ", 40);
    const text = () => (words.join(" ") === label ? label : words.length ? `${words.join(" ")}…` : "");
    while (words.length && context.measureText(text()).width > free_px) words.pop();
    if (text()) drawLabel(context, text(), x, y, ink);
    context.fillStyle = colour(ink);
    context.fillRect(x, y - 6, 1, frame.bottom - y + 6);
  });
}
