// @ts-check
// The traces: any span of a SignalBuffer, referenced and filtered as the viewer has chosen.

import { overlayOf } from "../artifacts/cleaned.js";
import { labelArtifacts, shadeArtifacts } from "../artifacts/found.js";
import { eventsNear, NEAR_PX, onPointing, showDetail } from "../detail.js";
import { byId, clearCanvas, show } from "../dom.js";
import { drawMarking } from "../marking/traces.js";
import { state } from "../store.js";
import { colour, font } from "../theme.js";
import { ownNames } from "../words.js";
import { automaticScale, CLIP_ROWS, isClipped, linesOf, round125 } from "./lines.js";
import { drawFaults, drawGrid, drawMarkers, drawUnusable, labelY } from "./marks.js";
import { rowsOf } from "./montage.js";
import { pageOf, traceSettings } from "./settings.js";
import { drawToolbar } from "./toolbar.js";

/** @import { Line, Piece } from "./lines.js" */
/**
 * @typedef {Record<"left" | "right" | "top" | "bottom" | "from" | "to", number> & { x: (t: number) => number
 *   }} Frame
 */

// The scale bar stands in the right margin.
const [RIGHT, TOP, BOTTOM] = [26, 16, 19];
const LEAST_ROW_PX = 13;
const CLIPPED_NAMED = 4;

const canvas = byId("traces", HTMLCanvasElement);
/**
 * What was last drawn, and where the pointer is.
 * @type {{ frame: Frame | null, events: import("../state/messages.js").LogEvent[], x: number | null }}
 */
const drawn = { frame: null, events: [], x: null };

/**
 * Add a piece of signal to a path. Where samples outnumber pixels, only each column's extremes.
 * @param {CanvasPath} path
 * @param {Frame} frame
 * @param {Piece} piece
 * @param {(value: number) => number} y
 */
function trace(path, frame, { t_start, sfreq, values }, y) {
  const [left, step] = [frame.x(t_start), frame.x(1 / sfreq) - frame.x(0)];
  const run = Math.max(Math.floor(1 / step), 1);
  let down = false;
  for (let start = 0; start < values.length; start += run) {
    let [low, high] = [start, start];
    for (let at = start + 1; at < Math.min(start + run, values.length); at++) {
      if (values[at] < values[low]) low = at;
      if (values[at] > values[high]) high = at;
    }
    const [one, other] = low < high ? [low, high] : [high, low];
    if (Number.isFinite(values[one])) path[down ? "lineTo" : "moveTo"](left + one * step, y(values[one]));
    down = Number.isFinite(values[one]);
    if (down && other > one) path.lineTo(left + other * step, y(values[other]));
  }
}

/**
 * Draw in red where a trace is cut flat.
 * @param {CanvasRenderingContext2D} context
 * @param {Frame} frame
 * @param {Line} line
 * @param {number} limit
 * @param {(value: number) => number} y
 */
function markClipping(context, frame, { pieces, mean }, limit, y) {
  context.fillStyle = colour("alarm");
  for (const { t_start, sfreq, values } of pieces) {
    const width = Math.max(frame.x(1 / sfreq) - frame.x(0), 1);
    let last = -Infinity;
    for (const [at, value] of values.entries()) {
      const x = Math.abs(value - mean) > limit ? frame.x(t_start + at / sfreq) : -Infinity;
      if (!(x - last > 0.9)) continue;
      context.fillRect(x - width / 2, y(value) - 1, width, 2);
      last = x;
    }
  }
}

/**
 * Draw each trace with its label.
 * @param {CanvasRenderingContext2D} context
 * @param {Frame} frame
 * @param {Line[]} lines
 * @param {number} uv
 * @param {Set<string>} faulty
 * @param {Line[]} before The first lines as they were before cleaning, to be drawn under them.
 */
function drawLines(context, frame, lines, uv, faulty, before) {
  const row = (frame.bottom - frame.top) / lines.length;
  const labelEvery = Math.ceil(9 / row);
  // A line no wider than one device pixel is drawn several times faster.
  Object.assign(context, { lineWidth: 1 / devicePixelRatio, textAlign: "right" });
  lines.forEach((line, at) => {
    const [middle, eeg] = [frame.top + (at + 0.5) * row, line.kind === "eeg"];
    const [bad, chosen] = [
      line.names.some((name) => faulty.has(name)),
      line.names.includes(state.room?.electrode ?? ""),
    ];
    // An ECG or a trigger is far larger than EEG, so each auxiliary channel fills its own row.
    const scale = eeg ? uv : round125(2.6 * line.peak || 1);
    /** @param {number} value */
    const y = (value) =>
      middle - row * Math.max(-CLIP_ROWS, Math.min(CLIP_ROWS, (value - line.mean) / scale));
    const special = bad ? "fault-ink" : chosen ? "negative" : eeg ? null : "good";
    // A line this thin lets the one below show through, unless it is drawn twice.
    for (const each of before[at] ? [before[at], line, line] : [line]) {
      context.strokeStyle = colour(each === line ? (special ?? "trace") : "positive");
      context.beginPath();
      for (const piece of each.pieces)
        trace(context, frame, piece, (value) => y(value - each.mean + line.mean));
      context.stroke();
    }
    if (isClipped(line, uv)) markClipping(context, frame, line, CLIP_ROWS * uv, y);
    context.font = font(Math.min(11, Math.max(row, 9)), bad || chosen ? 700 : 400);
    context.fillStyle = colour(special ?? "muted");
    const label = line.unit ? `${line.label}, ${scale} ${line.unit.replace("uV", "µV")}` : line.label;
    if (bad || chosen || at % labelEvery === 0)
      context.fillText(label, frame.left - 8, middle, frame.left - 10);
  });
}

/**
 * Draw a bar of one row or a few, and return its label.
 * @param {CanvasRenderingContext2D} context
 * @param {Frame} frame
 * @param {number} row_px
 * @param {number} uv
 */
function drawScale(context, frame, row_px, uv) {
  const rows = [1, 2, 5, 10, 20].find((count) => count * row_px >= LEAST_ROW_PX) ?? 50;
  const [x, length, label] = [frame.right + 6, rows * row_px, `${rows * uv} µV`];
  Object.assign(context, { fillStyle: colour("ink"), font: font(11, 500), textAlign: "left" });
  context.fillRect(x, frame.bottom - length, 2, length);
  for (const y of [frame.bottom - length, frame.bottom - 1]) context.fillRect(x - 2, y, 6, 1);
  context.save();
  context.translate(x + 13, frame.bottom);
  context.rotate(-Math.PI / 2);
  context.fillText(label, 0, 0);
  context.restore();
  return label;
}

/** Name the rows that are too large for the scale. @param {string[]} labels */
function drawClipped(labels) {
  const who = labels.length > CLIPPED_NAMED ? `${labels.length} rows` : labels.join(", ");
  show(byId("clipped"), who && `Clipped: ${who}`);
}

/** Show the events under the pointer. */
function drawDetail() {
  const { frame, events, x } = drawn;
  const perPixel = frame ? (frame.to - frame.from) / (frame.right - frame.left) : 0;
  const near =
    frame && x !== null && eventsNear(events, frame.from + (x - frame.left) * perPixel, NEAR_PX * perPixel);
  showDetail(byId("trace-detail"), x ?? 0, near);
}

/** @param {import("../state/scene.js").Scene} scene */
export function drawTraces(scene) {
  const { room, source } = scene;
  // Until an earlier moment's signal has come, the traces stay as they are.
  const { buffer, t_end, cursor } = room.past.traces ?? {
    buffer: room.signal,
    t_end: room.signal?.t_end,
    cursor: Infinity,
  };
  const { context, width, height } = clearCanvas(canvas);
  if (!source || !buffer || t_end == null) {
    Object.assign(context, { font: font(13), textAlign: "center", fillStyle: colour("muted") });
    context.fillText("No signal yet.", width / 2, height / 2);
    drawn.frame = null;
    drawClipped([]);
    drawDetail();
    return drawToolbar({ first: 0, stop: 0, count: 0 });
  }
  const settings = traceSettings(state.preferences, source);
  /** @type {import("./lines.js").Row[]} */
  const all = rowsOf(source, settings.reference).map((row) =>
    row.kind === "eeg" ? { ...row, label: ownNames(row.label) } : row,
  );
  const fitting = Math.max(Math.floor((height - TOP - BOTTOM) / LEAST_ROW_PX), 4);
  const chosenRow = all.findIndex((row) => row.names.includes(room.electrode ?? ""));
  const page = pageOf(all.length, settings.rows || fitting, room.tracePage, chosenRow);
  room.tracePage = page.page;
  const rows = all.slice(page.first, page.stop);
  context.font = font(11, 700);
  const widest = Math.max(...rows.map((row) => context.measureText(row.label).width + (row.unit ? 48 : 0)));
  const [from, left, right] = [Math.max(t_end - settings.span, 0), Math.min(widest, 150) + 12, width - RIGHT];
  /** @type {Frame} */
  const frame = {
    left,
    right,
    top: TOP,
    bottom: height - BOTTOM,
    from,
    to: from + settings.span,
    x: (t) => left + ((t - from) / settings.span) * (right - left),
  };

  const overlay = overlayOf(scene, from, frame.to);
  // Both are filtered already, and have only the EEG, whose rows come first.
  const eeg = overlay ? rows.filter((row) => row.kind === "eeg") : [];
  const [before, after] = [overlay?.before, overlay?.after].map((each) =>
    each ? linesOf(each, source, eeg, { ...settings, highpass: 0 }, from, frame.to) : [],
  );
  const lines = [...after, ...linesOf(buffer, source, rows.slice(eeg.length), settings, from, frame.to)];
  room.automaticUv = automaticScale(lines, room.automaticUv);
  const uv = settings.sensitivity || room.automaticUv || 50;
  const events = [...scene.events.values()].filter(
    (event) => event.t + event.duration_s >= from && event.t <= frame.to && event.kind !== "drift",
  );
  /** @type {import("../state/messages.js").ElectrodeStates[]} */
  const states = buffer.states.filter((each) => each.t_end > from && each.t_end <= frame.to + 1);
  drawFaults(context, { ...frame, to: t_end }, rows, states);
  drawUnusable(context, frame, { windows: scene.windows, source }, events);
  const artifacts = shadeArtifacts(context, frame, rows, room);
  drawMarking(context, frame, rows, room);
  drawGrid(context, frame);
  context.save();
  // The lowest trace must not cover the times.
  context.clip(new Path2D(`M0 0h${width}v${frame.bottom + 3}H0z`));
  drawLines(
    context,
    frame,
    lines,
    uv,
    new Set(states.findLast((each) => each.t_end <= cursor)?.faults.map(([name]) => name)),
    before,
  );
  context.restore();
  labelArtifacts(context, frame, artifacts, labelY(events.some(({ t }) => t >= from)));
  drawMarkers(context, frame, events);
  if (cursor < frame.to - 0.1) {
    context.fillStyle = `${colour("ink")}80`;
    context.fillRect(Math.round(frame.x(cursor)), frame.top, 1, frame.bottom - frame.top);
  }
  const bar = drawScale(context, frame, (frame.bottom - frame.top) / rows.length, uv);
  canvas.dataset.from = String(Number(from.toFixed(6)));
  canvas.dataset.artifacts = artifacts.map(({ label }) => label).join();
  canvas.setAttribute("aria-label", `${settings.span} seconds of ${rows.map((row) => row.label).join(", ")}`);
  canvas.setAttribute("aria-description", `The scale bar is ${bar}.`);
  drawClipped(lines.filter((line) => isClipped(line, uv)).map((line) => line.label));
  drawToolbar(page);
  Object.assign(drawn, { frame, events });
  drawDetail();
}

onPointing(canvas, (where) => {
  drawn.x = where?.x ?? null;
  drawDetail();
});
