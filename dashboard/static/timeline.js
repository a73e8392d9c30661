// @ts-check
// The timeline: each window's probability and the accumulated one, with a window's detail under the pointer.

import { eventsNear, NEAR_PX, onPointing, showDetail } from "./detail.js";
import { byId, html, markChoice, onChoice, term } from "./dom.js";
import { drawConditionLanes } from "./following.js";
import { clock, fixed, probability } from "./format.js";
import { goToTime } from "./playback/transport.js";
import { disclosedColumn } from "./state/scene.js";
import { bisect, nearest, timelineSpan } from "./state/time.js";
import { state } from "./store.js";
import { axis, colour, fitPlot } from "./theme.js";
import {
  accumulatedPaths,
  drawClasses,
  drawEvents,
  drawGaps,
  intervalPaths,
  timeAxis,
  windowPaths,
} from "./timeline-marks.js";
import { ownNames, STATES, shortName } from "./words.js";

/** @import { Scene } from "./state/scene.js" */
/** @import { Span } from "./state/time.js" */

/** @type {Record<string, number>} */
const STEPS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -60, PageDown: 60, Home: -Infinity, End: Infinity };

const box = byId("timeline");
/**
 * What uPlot was last given, which it may draw later.
 * @type {{ scene: Scene | null, span: Span, latest: number }}
 */
const plotted = { scene: null, span: [0, 60], latest: 0 };
/**
 * Where the pointer is, in pixels, or the time that the keyboard has reached.
 * @type {{ x?: number, t?: number } | null}
 */
let pointed = null;

/** Whether the timeline is only a strip of usable and unusable windows, with no probability. */
const isStrip = () => plotted.scene?.disclosure !== "shown";
const hasLanes = () => !isStrip() && plotted.scene?.model?.follows;

/**
 * @param {(chart: uPlot, scene: Scene | null, strip: boolean) => any} paths
 * @param {uPlot.Series} style
 * @returns {uPlot.Series}
 */
const series = (paths, style) => ({
  paths: (chart) => paths(chart, plotted.scene, isStrip()),
  points: { show: false },
  ...style,
});

export const plot = new uPlot(
  {
    width: 600,
    height: 200,
    padding: [16, 18, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: () => plotted.span },
      y: { range: () => [-0.1, hasLanes() ? 1.8 : 1.04] },
    },
    axes: [
      timeAxis(),
      axis({
        size: () => (isStrip() ? 18 : 106),
        gap: 8,
        splits: () => (isStrip() ? [] : [0, 0.5, 1]),
        values: (/** @type {uPlot} */ _, /** @type {number[]} */ ticks) => ticks.map(String),
      }),
    ],
    series: [
      {},
      series(intervalPaths, { label: "low", fill: () => `${colour("ink")}1c`, width: 0 }),
      series(windowPaths, { label: "p" }),
      series(accumulatedPaths, { label: "accumulated", stroke: () => colour("ink"), width: 2 }),
    ],
    hooks: {
      drawAxes: [
        (chart) => plotted.scene?.source && drawGaps(chart, plotted.scene),
        (chart) => plotted.scene?.model && !isStrip() && drawClasses(chart, plotted.scene),
      ],
      draw: [
        (chart) => plotted.scene?.source && drawEvents(chart, plotted.scene),
        (chart) =>
          plotted.scene &&
          hasLanes() &&
          drawConditionLanes(chart, plotted.scene, rangeOf(plotted.scene) === "subject"),
        () => drawDetail(),
        () => placePlayhead(),
      ],
    },
  },
  [[], [], [], []],
  box,
);

/** @param {Scene} scene */
const rangeOf = ({ mode }) => state.choices.range ?? (mode === "review" ? "all" : "subject");

/** @param {Scene} scene */
export function drawTimeline(scene) {
  const { t_end, low, p, accumulated_p } = scene.windows;
  let latest = t_end.at(-1) ?? 0;
  for (const event of scene.events.values()) latest = Math.max(latest, event.t + event.duration_s);
  const span = timelineSpan(scene, rangeOf(scene), latest);
  Object.assign(plotted, { scene, span, latest });
  markChoice("range", rangeOf(scene));
  byId("room").classList.toggle("follows", Boolean(scene.model?.follows));
  box.classList.toggle("seekable", scene.room.seekable);
  fitPlot(plot, box);
  plot.setData(
    [
      t_end,
      ...[low, p, accumulated_p].map((column) =>
        disclosedColumn(scene, column, rangeOf(scene) === "subject"),
      ),
    ],
    false,
  );
  plot.setScale("x", { min: span[0], max: span[1] });
  plot.redraw(true, true);
}

/**
 * Put a vertical line at a time, and return its distance from the left.
 * @param {HTMLElement} line
 * @param {number} t
 */
function placeLine(line, t) {
  const [{ offsetLeft, offsetTop, offsetWidth, offsetHeight }, [from, to]] = [plot.over, plotted.span];
  const left = offsetLeft + (offsetWidth * (t - from)) / (to - from);
  line.hidden = !(t >= from && t <= to);
  Object.assign(line.style, { left: `${left}px`, top: `${offsetTop}px`, height: `${offsetHeight}px` });
  return left;
}

const placePlayhead = () => placeLine(byId("playhead"), state.scene?.playhead ?? NaN);

/**
 * Mark the moment on show. The plot is drawn again only if that changes what it holds.
 * @param {Scene} scene
 */
export function drawPlayhead(scene) {
  /** @param {Scene} each @param {Span} span */
  const key = (each, span) =>
    `${span} ${each.disclosure} ${each.cursor === null} ${each.subject.turn} ${each.decision?.thresholds} ${each.health.has_past}`;
  const span = timelineSpan(scene, rangeOf(scene), plotted.latest);
  if (scene.room !== plotted.scene?.room || key(scene, span) !== key(plotted.scene, plotted.span))
    drawTimeline(scene);
  placePlayhead();
}

/** Return the detail card's content for one window. @param {Scene} scene @param {number} row */
function describe({ windows, model, source }, row) {
  const [from, to] = [windows.t_end[row] - (source?.window_s ?? 0), windows.t_end[row]].map(clock);
  const title = html("b", {}, `Window ${windows.index[row]}, ${from} to ${to}`);
  const nobodys =
    windows.turn[row] === null && html("p", {}, "It holds signal of two subjects, and counts for neither.");
  if (!model || (plot.data[2][row] == null && plot.data[3][row] == null))
    return [
      title,
      html("p", {}, windows.reason[row] ? `Unusable: ${ownNames(windows.reason[row])}` : "Usable"),
      nobodys,
    ];
  const interval =
    windows.low[row] == null ? "" : ` (${fixed(windows.low[row])}–${fixed(windows.high[row])})`;
  const votes = model.families.map((family, at) =>
    html("span", {}, `${shortName(family)} ${windows.family_percents[at][row] ?? "–"}%`),
  );
  const usable = windows.p[row] != null;
  return [
    title,
    html(
      "dl",
      {},
      term(`P(${model.classes[1]})`, usable ? probability(windows.p[row]) : "unusable"),
      model.follows
        ? term("Condition", windows.now[row] ?? "none")
        : [
            usable && term("Weight", windows.weight[row] ? fixed(windows.weight[row]) : "not counted"),
            term("Accumulated", probability(windows.accumulated_p[row]) + interval),
            term("State", STATES[windows.state[row]]),
          ],
    ),
    usable && html("p", { class: "caption votes" }, votes),
    windows.reason[row] && html("p", {}, ownNames(windows.reason[row])),
  ];
}

function drawDetail() {
  const [{ scene, span }, detail, hairline] = [plotted, byId("detail"), byId("hairline")];
  detail.hidden = hairline.hidden = true;
  if (!pointed || !scene?.source) return;
  const t = pointed.t ?? plot.posToVal((pointed.x ?? 0) - plot.over.offsetLeft, "x");
  if (t < span[0] || t > span[1]) return;
  const tolerance_s = Math.max(
    (NEAR_PX * (span[1] - span[0])) / plot.over.offsetWidth,
    scene.source.hop_s / 2,
  );
  const row = nearest(scene.windows.t_end, t);
  const onWindow = Math.abs(scene.windows.t_end[row] - t) <= tolerance_s;
  const x = placeLine(hairline, onWindow ? scene.windows.t_end[row] : t);
  showDetail(detail, x, onWindow && describe(scene, row), eventsNear(scene.events.values(), t, tolerance_s));
  hairline.hidden = detail.hidden;
}

/** Move the pointer's place, and show what is there. @param {typeof pointed} where */
function point(where) {
  pointed = where;
  drawDetail();
}

onPointing(box, point);
box.addEventListener("click", (event) => {
  goToTime(plot.posToVal(event.clientX - plot.over.getBoundingClientRect().left, "x"));
  // The arrow keys then turn pages, as they do after any other seek.
  if (state.room?.seekable && event.pointerType === "mouse") box.blur();
});
box.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && pointed?.t !== undefined) return goToTime(pointed.t);
  const [t_end, step] = [state.room?.windows.t_end ?? [], STEPS[event.key]];
  if (!step || !t_end.length || event.altKey) return;
  event.preventDefault();
  const [first, last] = [bisect(t_end, plotted.span[0]), bisect(t_end, plotted.span[1]) - 1];
  const cursor = state.room?.cursor ?? null;
  const from = pointed?.t ?? cursor;
  point({
    t: t_end[Math.min(Math.max((from === null ? t_end.length : nearest(t_end, from)) + step, first), last)],
  });
});
onChoice("range", (range) => state.choose({ range }));
