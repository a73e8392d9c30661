// What the timeline draws. Hours of windows are merged by pixel column, so they cost little more than minutes.

import { clock } from "./format.js";
import { bisect } from "./state/time.js";
import { axis, colour, font } from "./theme.js";
import { eventName } from "./words.js";

export const timeAxis = () =>
  axis({
    size: 20,
    gap: 4,
    space: 80,
    grid: { show: false },
    incrs: [1, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400, 604800, 6048000],
    values: (_, ticks) => ticks.map(clock),
  });

const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const xOf = (chart, t) => chart.valToPos(t, "x", true);
const yOf = (chart, p) => chart.valToPos(p, "y", true);

function shownRows(chart) {
  const { min, max } = chart.scales.x;
  return [bisect(chart.data[0], min), bisect(chart.data[0], max)];
}

/** Return runs of { x, least, most } over two columns, broken at gaps, at new subjects and where there is no value. */
function runs(chart, room, lows, highs) {
  const [first, stop] = shownRows(chart);
  const t = chart.data[0];
  const found = [];
  let run = null;
  for (let row = first; row < stop; row++) {
    if (lows[row] == null || t[row] - t[row - 1] > 1.5 * room.source.hop_s) run = null;
    if (lows[row] == null) continue;
    if (!run) found.push((run = []));
    const [x, last] = [Math.round(xOf(chart, t[row])), run.at(-1)];
    if (last?.x !== x) run.push({ x, least: lows[row], most: highs[row] });
    else [last.least, last.most] = [Math.min(last.least, lows[row]), Math.max(last.most, highs[row])];
  }
  return found;
}

/** Return the band of the accumulated probability's interval. */
export function intervalPaths(chart, room) {
  const fill = new Path2D();
  for (const run of runs(chart, room, chart.data[1], room.windows.high)) {
    fill.moveTo(run[0].x, yOf(chart, run[0].least));
    for (const { x, most } of run) fill.lineTo(x, yOf(chart, most));
    for (const { x, least } of run.reverse()) fill.lineTo(x, yOf(chart, least));
  }
  return { fill };
}

/** Return the line of the accumulated probability. */
export function accumulatedPaths(chart, room) {
  const stroke = new Path2D();
  for (const run of runs(chart, room, chart.data[3], chart.data[3])) {
    stroke.moveTo(run[0].x - 1, yOf(chart, run[0].least));
    for (const { x, least, most } of run) {
      stroke.lineTo(x, yOf(chart, least));
      if (most > least) stroke.lineTo(x, yOf(chart, most));
    }
  }
  return { stroke };
}

/** Draw the windows. It returns no path, because they have several colours and a uPlot series has one. */
export function windowPaths(chart, room, strip) {
  const { ctx, bbox } = chart;
  const [first, stop] = shownRows(chart);
  const [t, , p] = chart.data;
  const hopPx = (bbox.width * room.source.hop_s) / (chart.scales.x.max - chart.scales.x.min);
  const radius = Math.min(Math.max(0.45 * hopPx, devicePixelRatio), 2.6 * devicePixelRatio);
  const kinds = ["good", "faint", "negative", "positive", "fault"];
  const paths = Object.fromEntries(kinds.map((kind) => [kind, new Path2D()]));
  const [top, bottom] = [yOf(chart, strip ? 0.8 : -0.045), yOf(chart, -0.1)];
  const crowded = hopPx < 0.5;
  let [column, taken] = [null, new Map()];

  const flush = () => {
    for (const [kind, [least, most]] of taken) {
      if (kind === "fault" || kind === "good") paths[kind].rect(column, top, 1, bottom - top);
      else paths[kind].rect(column, yOf(chart, most) - 1, 1, yOf(chart, least) - yOf(chart, most) + 2);
    }
    taken.clear();
  };
  for (let row = first; row < stop; row++) {
    const x = xOf(chart, t[row]);
    const side = !room.windows.weight[row] ? "faint" : p[row] > 0.5 ? "positive" : "negative";
    // A usable window whose probability is not on show is a plain strip.
    const kind = room.windows.reason[row] ? "fault" : p[row] == null ? "good" : side;
    if (crowded) {
      if (Math.round(x) !== column) flush();
      column = Math.round(x);
      const [least, most] = taken.get(kind) ?? [1, 0];
      taken.set(kind, [Math.min(least, p[row]), Math.max(most, p[row])]);
    } else if (kind === "fault" || kind === "good") {
      paths[kind].rect(Math.floor(x - hopPx / 2), top, Math.ceil(hopPx) + 1, bottom - top);
    } else {
      paths[kind].moveTo(x + radius, yOf(chart, p[row]));
      paths[kind].arc(x, yOf(chart, p[row]), radius, 0, 2 * Math.PI);
    }
  }
  flush();
  for (const [kind, path] of Object.entries(paths)) {
    ctx.fillStyle = colour(kind) + (kind === "fault" ? "" : kind === "good" ? "48" : crowded ? "70" : "d0");
    ctx.fill(path);
  }
  return null;
}

function shownEvents(chart, room) {
  const { min, max } = chart.scales.x;
  return [...room.events.values()]
    .filter((event) => event.t + event.duration_s >= min && event.t <= max)
    .sort((a, b) => a.t - b.t);
}

export function drawGaps(chart, room) {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.fillStyle = `${colour("faint")}50`;
  for (const { t, duration_s } of shownEvents(chart, room).filter((event) => event.kind === "gap")) {
    const left = Math.max(xOf(chart, t), bbox.left);
    ctx.fillRect(left, bbox.top, Math.max(xOf(chart, t + duration_s) - left, 2), bbox.height);
  }
  ctx.restore();
}

/** Draw the thresholds and the classes' names. */
export function drawClasses(chart, room) {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.setLineDash([4 * devicePixelRatio, 4 * devicePixelRatio]);
  Object.assign(ctx, {
    lineWidth: 1,
    font: font(11 * devicePixelRatio, 500),
    textAlign: "right",
    textBaseline: "middle",
  });
  ["negative", "positive"].forEach((side, at) => {
    ctx.strokeStyle = ctx.fillStyle = colour(side);
    const threshold = room.decision?.thresholds?.[at];
    if (threshold != null)
      ctx.stroke(new Path2D(`M${bbox.left} ${Math.round(yOf(chart, threshold)) + 0.5}h${bbox.width}`));
    ctx.fillText(
      shorten(room.model.classes[at], 15),
      bbox.left - 22 * devicePixelRatio,
      yOf(chart, at),
      84 * devicePixelRatio,
    );
  });
  ctx.restore();
}

/** Draw a flag for each event, with its label if that fits before the next. */
export function drawEvents(chart, room, labelled = true) {
  const { ctx, bbox } = chart;
  const unit = devicePixelRatio;
  const events = shownEvents(chart, room).filter((event) => event.kind !== "gap");
  const y = bbox.top - 7 * unit;
  const drawn = {};
  ctx.save();
  Object.assign(ctx, { font: font(11 * unit), textAlign: "left", textBaseline: "middle" });
  events.forEach((event, at) => {
    const x = Math.round(xOf(chart, event.t));
    if (x - drawn[event.kind] < 10 * unit) return;
    drawn[event.kind] = x;
    const drift = event.kind === "drift";
    ctx.fillStyle = colour(drift ? "drift" : "ink");
    const r = 4 * unit;
    ctx.fill(
      new Path2D(
        drift
          ? `M${x} ${y - r - 1}l${r + 1} ${r + 1} ${-r - 1} ${r + 1} ${-r - 1} ${-r - 1}z`
          : `M${x - r} ${y - r}h${2 * r}l${-r} ${2 * r}z`,
      ),
    );
    ctx.fillStyle = colour(drift ? "drift" : "faint");
    if (events.length < 40 || event.kind === "new_subject")
      ctx.fillRect(x - 0.5, y + r, 1, bbox.top + bbox.height - y - r);
    const label = ["marker", "note"].includes(event.kind) ? shorten(event.text, 24) : eventName(event);
    const next = at + 1 < events.length ? xOf(chart, events[at + 1].t) : ctx.canvas.width + r;
    ctx.fillStyle = colour("muted");
    if (labelled && x + 4 * r + ctx.measureText(label).width < next) ctx.fillText(label, x + 2 * r, y);
  });
  ctx.restore();
}
