// Each window's probability and the accumulated one, with a window's detail under the pointer.

import { askedFor, disclosure } from "./disclosure.js";
import { byId, html, show } from "./dom.js";
import { bisect } from "./room.js";
import { axis, colour, fit } from "./theme.js";
import {
  accumulatedPaths,
  drawClasses,
  drawEvents,
  drawGaps,
  intervalPaths,
  timeAxis,
  windowPaths,
} from "./timeline-marks.js";
import { chance, clock, eventName, fixed, shortName, STATES } from "./words.js";

const RECENT_S = 300;
const LEAST_S = 60;
const NEAR_PX = 6;

const box = byId("timeline");
let room = null;
// What the viewer has chosen. Until then a review shows everything, and any other room its subject.
let chosenRange = null;
let span = [0, LEAST_S];
// Where the pointer is, in pixels, or the time that the keyboard has reached.
let pointed = null;
// With no probability to show, the timeline is a strip of usable and unusable windows.
let strip = false;
let drawn = {};

const series = (paths, style) => ({
  paths: (chart) => paths(chart, room, strip),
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
    select: { show: false },
    scales: { x: { time: false, range: () => span }, y: { range: () => [-0.1, 1.04] } },
    axes: [
      timeAxis(),
      axis({
        size: () => (strip ? 18 : 106),
        gap: 8,
        splits: () => (strip ? [] : [0, 0.5, 1]),
        values: (_, ticks) => ticks.map(String),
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
        (chart) => room?.source && drawGaps(chart, room),
        (chart) => room?.model && !strip && drawClasses(chart, room),
      ],
      draw: [
        (chart) => room?.source && drawEvents(chart, room),
        () => drawDetail(),
        () => room && drawPlayhead(room),
      ],
    },
  },
  [[], [], [], []],
  box,
);

/** Return the columns with no value in a strip, for nobody's window, or for someone who ended as unfamiliar. */
function disclosed(...columns) {
  const { windows, subjects, cursor } = room;
  const over = (cursor === null ? subjects.slice(0, -1) : subjects).filter(() => !askedFor(room));
  const withheld = (turn) => strip || turn === null || over[turn]?.state === "unfamiliar";
  return columns.map((column) => column.map((value, row) => (withheld(windows.turn[row]) ? null : value)));
}

export function drawTimeline(shown) {
  room = shown;
  strip = disclosure(room) !== "shown";
  const { t_end } = room.windows;
  const [low, p, accumulated_p] = disclosed(room.windows.low, room.windows.p, room.windows.accumulated_p);
  let now = t_end.at(-1) ?? 0;
  for (const event of room.events.values()) now = Math.max(now, event.t + event.duration_s);
  span = spanUpTo(now);
  fit(plot, box);
  plot.setData([t_end, low, p, accumulated_p], false);
  plot.setScale("x", { min: span[0], max: span[1] });
  plot.redraw(true, true);
  drawn = { now, key: keyOf(span) };
}

const keyOf = (times) => `${times} ${disclosure(room)} ${room.cursor === null} ${room.subject.turn} ${room.decision?.thresholds}`;

/** A file's whole length is shown, so that any part of it can be clicked. */
function spanUpTo(latest) {
  const { health, source, cursor, subject, subjects } = room;
  const range = chosenRange ?? (health.review ? "all" : "subject");
  for (const button of byId("range").children) button.setAttribute("aria-pressed", button.value === range);
  const start = health.review?.start_s ?? 0;
  let [from, to] = [start, Math.max(latest, health.review?.end_s ?? (health.player && source?.end_s) ?? 0)];
  if (range === "subject") {
    if (subjects.length > 1) from = subject.start_s;
    if (health.review || subject.turn !== subjects.length - 1) to = subject.end_s ?? to;
  } else if (range === "recent") {
    const here = cursor ?? (health.player ? health.t_now : null);
    if (here !== null) to = Math.min(to, Math.max((Math.floor(here / 60) + 3) * 60, start + RECENT_S));
    from = Math.max(to - RECENT_S, start);
  }
  return [from, from + Math.max(1.015 * (to - from), LEAST_S)];
}

/** Mark the moment on show. The plot is drawn again only if that changes what it holds. */
export function drawPlayhead(shown) {
  if (shown !== room || keyOf(spanUpTo(drawn.now)) !== drawn.key) drawTimeline(shown);
  const { cursor, health } = room;
  const [t, head] = [cursor ?? (health.player ? health.t_now : NaN), byId("playhead")];
  const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = plot.over;
  const left = offsetLeft + (offsetWidth * (t - span[0])) / (span[1] - span[0]);
  head.hidden = !(t >= span[0] && t <= span[1]);
  Object.assign(head.style, { left: `${left}px`, top: `${offsetTop}px`, height: `${offsetHeight}px` });
  box.classList.toggle("seekable", Boolean(health.player || health.has_past));
}

const seek = (t) => dispatchEvent(new CustomEvent("seek", { detail: t }));

function nearestRow(t) {
  const { t_end } = room.windows;
  const next = Math.min(bisect(t_end, t), t_end.length - 1);
  return next > 0 && t - t_end[next - 1] < t_end[next] - t ? next - 1 : next;
}

function describe(row) {
  const { windows, model, source } = room;
  const line = (name, value) => [html("dt", {}, name), html("dd", {}, value)];
  const interval =
    windows.low[row] == null ? "" : ` (${fixed(windows.low[row])}–${fixed(windows.high[row])})`;
  const vote = (family, at) =>
    html("span", {}, `${shortName(family)} ${windows.family_percents[at][row] ?? "–"}%`);
  const usable = windows.p[row] != null;
  const [from, to] = [windows.t_end[row] - source.window_s, windows.t_end[row]].map(clock);
  const title = html("b", {}, `Window ${windows.index[row]}, ${from} to ${to}`);
  if (plot.data[2][row] == null && plot.data[3][row] == null)
    return [title, html("p", {}, windows.reason[row] ? `Unusable: ${windows.reason[row]}` : "Usable")];
  return [
    title,
    html(
      "dl",
      {},
      line(`P(${model.classes[1]})`, usable ? chance(windows.p[row]) : "unusable"),
      usable && line("Weight", windows.weight[row] ? fixed(windows.weight[row]) : "not counted"),
      line("Accumulated", chance(windows.accumulated_p[row]) + interval),
      line("State", STATES[windows.state[row]]),
    ),
    usable && html("p", { class: "caption votes" }, model.families.map(vote)),
    windows.reason[row] && html("p", {}, windows.reason[row]),
  ];
}

function drawDetail() {
  const [detail, hairline] = [byId("detail"), byId("hairline")];
  detail.hidden = hairline.hidden = true;
  if (!pointed || !room?.source) return;
  const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = plot.over;
  const t = pointed.t ?? plot.posToVal(pointed.x - offsetLeft, "x");
  const reach = Math.max((NEAR_PX * (span[1] - span[0])) / offsetWidth, room.source.hop_s / 2);
  const row = nearestRow(t);
  const onWindow = Math.abs(room.windows.t_end[row] - t) <= reach;
  const events = [...room.events.values()].filter(
    (event) => event.t - reach <= t && t <= event.t + event.duration_s + reach,
  );
  if (t < span[0] || t > span[1] || (!onWindow && !events.length)) return;
  const told = (event) =>
    html("p", {}, html("b", {}, `${eventName(event)} at ${clock(event.t)} `), event.text.slice(0, 140));
  show(
    detail,
    onWindow && describe(row),
    events.slice(0, 3).map(told),
    events.length > 3 && html("p", { class: "caption" }, `${events.length - 3} more in the log`),
  );
  detail.hidden = hairline.hidden = false;
  const x = offsetLeft + plot.valToPos(onWindow ? room.windows.t_end[row] : t, "x");
  Object.assign(hairline.style, { left: `${x}px`, top: `${offsetTop}px`, height: `${offsetHeight}px` });
  detail.style.left = `${Math.max(x > box.clientWidth / 2 ? x - detail.offsetWidth - 12 : x + 12, 0)}px`;
}

function point(where) {
  pointed = where;
  drawDetail();
}

for (const type of ["pointermove", "pointerdown"]) {
  box.addEventListener(type, (event) => point({ x: event.clientX - box.getBoundingClientRect().left }));
}
// A finger has to leave before what it touched can be read.
box.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
box.addEventListener("click", (event) => {
  if (!box.classList.contains("seekable")) return;
  seek(plot.posToVal(event.clientX - plot.over.getBoundingClientRect().left, "x"));
  // The arrow keys then turn pages, as they do after any other seek.
  if (event.pointerType === "mouse") box.blur();
});
box.addEventListener("blur", () => point(null));
box.addEventListener("keydown", (event) => {
  if (event.key === "Escape") return point(null);
  if (event.key === "Enter" && pointed?.t !== undefined) return seek(pointed.t);
  const t_end = room?.windows.t_end ?? [];
  const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -60, PageDown: 60, Home: -Infinity, End: Infinity }[
    event.key
  ];
  if (!step || !t_end.length || event.altKey) return;
  event.preventDefault();
  const from = pointed?.t === undefined ? t_end.length : nearestRow(pointed.t);
  point({ t: t_end[Math.min(Math.max(from + step, bisect(t_end, span[0])), t_end.length - 1)] });
});
byId("range").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  chosenRange = target.value;
  if (room) drawTimeline(room);
});
