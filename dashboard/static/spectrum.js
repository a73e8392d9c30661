// @ts-check
// The Spectrum view: the spectrum of each channel, and band power on the head.

import { onPointing, showDetail } from "./detail.js";
import { byId, empty, html, show } from "./dom.js";
import { chooseElectrode } from "./electrodes.js";
import { capital, clock, fixed, percent, significant } from "./format.js";
import { colourBar, fitsHead, topography } from "./head.js";
import { routePanel } from "./route-panel.js";
import { nearest } from "./state/time.js";
import { state } from "./store.js";
import { axis, clipToPlot, colour, fitPlot, font } from "./theme.js";
import { ownNames } from "./words.js";

/**
 * @typedef {{ name: string, low_hz: number, high_hz: number, share: (number | null)[] }} Band
 * @typedef {{ channels: string[], hz: number[], db: (number | null)[][], bands: Band[], bad: string[] }}
 *   Spectrum
 */

const RANGE_DB = 60;
/** How many bins and lines each key moves by. @type {Record<string, [number, number]>} */
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const box = byId("spectrum-plot");
/**
 * The spectra that were last drawn. The last of `lines` is the median.
 * @type {{ names: string[], hz: number[], lines: (number | null)[][], faulty: boolean[] }}
 */
const plotted = { names: [], hz: [], lines: [], faulty: [] };
/**
 * Where the pointer is, or the bin and the line that the keyboard has reached.
 * @type {{ x: number, y: number } | { bin: number, line: number } | null}
 */
let pointed = null;

/** @type {uPlot.Range.Function} */
function range(_, least, most) {
  const top = 10 * Math.ceil((most ?? 30) / 10);
  return [Math.min(Math.max(10 * Math.floor((least ?? 0) / 10), top - RANGE_DB), top - 10), top];
}

/** @param {(tick: number) => string} write @returns {uPlot.Axis.Values} */
const ticks = (write) => (_, values) => values.map(write);

// uPlot draws the axes. Its two series are only the lowest and the highest value, which set the scale.
const plot = new uPlot(
  {
    width: 600,
    height: 200,
    padding: [8, 20, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: (_, __, most) => [0, most ?? 50] }, y: { range } },
    axes: [
      axis({ size: 22, space: 70, incrs: [5, 10, 20], values: ticks((hz) => `${hz} Hz`) }),
      axis({
        size: 34,
        incrs: [10, 20, 50],
        space: 24,
        label: "dB re 1 µV²/Hz",
        labelSize: 16,
        labelFont: font(11),
        values: ticks((db) => fixed(db, 0)),
      }),
    ],
    series: [{}, ...[0, 1].map(() => ({ paths: () => null, points: { show: false } }))],
    hooks: { draw: [drawLines] },
  },
  [[], [], []],
  box,
);

/** Return the bin and the line that are pointed at, if any. */
function target() {
  const { hz, lines } = plotted;
  if (!pointed || !hz.length) return null;
  if ("bin" in pointed) return pointed.bin < hz.length && pointed.line < lines.length ? pointed : null;
  const bin = nearest(hz, plot.posToVal(pointed.x - plot.over.offsetLeft, "x"));
  const db = plot.posToVal(pointed.y - plot.over.offsetTop, "y");
  const distances = lines.map((line) => Math.abs((line[bin] ?? Infinity) - db));
  return { bin, line: distances.indexOf(Math.min(...distances)) };
}

/** @param {uPlot} chart */
function drawLines(chart) {
  const [{ ctx }, { names, hz, lines, faulty }, under] = [chart, plotted, target()];
  /** @param {number} line @param {string} style @param {number} width */
  function stroke(line, style, width) {
    Object.assign(ctx, { strokeStyle: style, lineWidth: width * devicePixelRatio, lineJoin: "round" });
    ctx.beginPath();
    for (const [bin, db] of (lines[line] ?? []).entries())
      if (db !== null) ctx.lineTo(chart.valToPos(hz[bin], "x", true), chart.valToPos(db, "y", true));
    ctx.stroke();
  }
  ctx.save();
  clipToPlot(chart);
  for (const [line, bad] of faulty.entries())
    stroke(line, bad ? colour("fault-ink") : `${colour("faint")}b0`, 1);
  stroke(lines.length - 1, colour("ink"), 2);
  if (under) stroke(under.line, colour("drift"), 2);
  stroke(names.indexOf(state.room?.electrode ?? ""), colour("negative"), 2.5);
  ctx.restore();
  const db = under && lines[under.line][under.bin];
  showDetail(
    byId("spectrum-detail"),
    under ? chart.over.offsetLeft + chart.valToPos(hz[under.bin], "x") : 0,
    under &&
      db !== null && [
        html("b", {}, ownNames(names[under.line] ?? "Median")),
        html(
          "p",
          {},
          `${fixed(db, 1)} dB (${significant(10 ** (db / 10), 3)} µV²/Hz) at ${significant(hz[under.bin])} Hz`,
        ),
      ],
  );
}

/** @param {number[]} sorted */
const median = (sorted) =>
  sorted.length ? (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2 : null;

/** @param {import("./state/messages.js").Source} source @param {string[]} channels @param {Band} band */
function bandMap(source, channels, { name, low_hz, high_hz, share }) {
  const onHead = fitsHead(channels, source.positions);
  const known = share.flatMap((value, at) =>
    value !== null && (!onHead || Object.hasOwn(source.positions, channels[at])) ? value : [],
  );
  const limits = known.length ? [Math.min(...known), Math.max(...known)] : [null, null];
  const [low, high] = limits.map((limit) =>
    limit !== null && limits[1] && limits[1] < 0.1 ? `${fixed(100 * limit, 1)}%` : percent(limit),
  );
  return html(
    "figure",
    {},
    html(
      "figcaption",
      {},
      html("b", {}, capital(name)),
      html("span", { class: "caption" }, ` ${significant(low_hz)}–${significant(high_hz)} Hz`),
    ),
    topography(`Share of ${name} power`, channels, source.positions, share, limits, "amount"),
    colourBar(low, high),
  );
}

/**
 * @param {import("./state/scene.js").Scene} scene
 * @param {{ t_end?: number | null, view?: Spectrum | null }} answer
 */
function draw({ room, source, faults }, { t_end, view }) {
  const { channels = [], hz = [], db = [], bands = [], bad = [] } = view ?? {};
  show(byId("spectrum-time"), view && t_end != null && `At ${clock(t_end)}`);
  show(
    byId("band-maps"),
    view && source
      ? bands.map((band) => bandMap(source, channels, band))
      : empty("Waiting for a few seconds of signal."),
  );
  byId("spectrum-chosen").hidden = !channels.includes(room.electrode ?? "");
  show(byId("spectrum-chosen"), ownNames(room.electrode ?? ""));
  if (!box.clientWidth) return;
  /** @param {(number | null)[][]} rows */
  const byBin = (rows) => hz.map((_, bin) => rows.flatMap((row) => row[bin] ?? []).sort((a, b) => a - b));
  const [columns, goodColumns] = [byBin(db), byBin(db.filter((_, at) => !bad.includes(channels[at])))];
  const faulty = channels.map((name) => bad.includes(name) || faults.some(([channel]) => channel === name));
  Object.assign(plotted, { names: channels, hz, lines: [...db, goodColumns.map(median)], faulty });
  fitPlot(plot, box);
  plot.setData([hz, columns.map((each) => each[0] ?? null), columns.map((each) => each.at(-1) ?? null)]);
}

export const drawSpectrum = routePanel("spectrum", draw);

/** @param {typeof pointed} where */
function point(where) {
  pointed = where;
  plot.redraw(false);
}

function choosePointed() {
  const name = plotted.names[target()?.line ?? -1];
  if (name) chooseElectrode(name === state.room?.electrode ? null : name);
}

onPointing(box, point);
box.addEventListener("click", (event) => {
  choosePointed();
  if (event.pointerType === "mouse") box.blur();
});
box.addEventListener("keydown", (event) => {
  const { names, hz, lines } = plotted;
  if (event.key === "Enter") return choosePointed();
  if (!STEPS[event.key] || !hz.length || event.altKey) return;
  event.preventDefault();
  const [now, [across, down]] = [target(), STEPS[event.key]];
  if (!now)
    return point({ bin: nearest(hz, 10), line: Math.max(names.indexOf(state.room?.electrode ?? ""), 0) });
  point({
    bin: Math.min(Math.max(now.bin + across, 0), hz.length - 1),
    line: (now.line + down + lines.length) % lines.length,
  });
});
