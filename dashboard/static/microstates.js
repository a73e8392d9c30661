// The Microstates view: the four maps, with their coverage and sequence.

import { byId, clearCanvas, empty, html, show } from "./dom.js";
import { clock, fixed, percent } from "./format.js";
import { topography } from "./head.js";
import { routePanel } from "./route-panel.js";
import { colour, font } from "./theme.js";

const NAMES = ["A", "B", "C", "D"];
const [LEFT, RIGHT, BOTTOM] = [24, 14, 18];

function mapFigure(source, view, state) {
  const peak = Math.max(...view.maps[state].map(Math.abs));
  const [coverage, duration, occurrence] = [view.coverage, view.duration_ms, view.occurrence_hz].map(
    (list) => list[state],
  );
  const facts = [
    duration != null && `${fixed(duration, 0)} ms each`,
    occurrence != null && `${fixed(occurrence, 1)} a second`,
  ];
  return html(
    "figure",
    {},
    html("h3", {}, NAMES[state]),
    topography(
      `Map ${NAMES[state]}`,
      view.channels,
      source.positions,
      view.maps[state],
      [-peak, peak],
      "polarity",
    ),
    html(
      "figcaption",
      {},
      html("span", { class: "coverage" }, percent(coverage)),
      html("span", { class: "caption" }, coverage == null ? " coverage is not computed" : " coverage"),
      html("p", { class: "caption" }, facts.filter(Boolean).join(" · ") || "\u00a0"),
    ),
  );
}

/** Draw the sequence with a lane for each map, so that it reads without colour. */
function drawSequence(sequence) {
  const { context, width, height } = clearCanvas(byId("sequence"));
  const total = sequence.reduce((sum, [, seconds]) => sum + seconds, 0);
  show(byId("sequence-span"), total > 0 && `The window's last ${fixed(total, 1)} s`);
  if (!total) return;
  const [lane, across] = [(height - BOTTOM) / NAMES.length, width - LEFT - RIGHT];
  Object.assign(context, { font: font(11), textAlign: "center" });
  NAMES.forEach((name, state) => {
    context.fillStyle = colour("wash");
    context.fillRect(LEFT, state * lane + 2, across, lane - 4);
    context.fillStyle = colour("ink");
    context.fillText(name, 8, (state + 0.5) * lane);
  });
  context.fillStyle = colour("muted");
  for (let back = 0; back <= total + 1e-6; back++)
    context.fillText(`${fixed(0 - back, 0)} s`, LEFT + across * (1 - back / total), height - 7);
  context.fillStyle = colour("trace");
  let x = LEFT;
  for (const [state, seconds] of sequence) {
    if (state < NAMES.length) context.fillRect(x, state * lane + 2, (across * seconds) / total, lane - 4);
    x += (across * seconds) / total;
  }
}

export const drawMicrostates = routePanel("microstates", ({ source }, { t_end, view }) => {
  const ready = source && view;
  const { families = ["microstates"], left_out = [] } = source?.features ?? {};
  const why = !families.includes("microstates")
    ? "Microstates are not being computed."
    : (left_out.find((reason) => reason.includes("microstates")) ??
      "Waiting for 20 s of usable signal to fit the maps to.");
  const unnamed = ready && view.channels.filter((name) => Object.hasOwn(source.positions, name)).length < 4;
  show(
    byId("microstate-time"),
    ready && `Window to ${clock(t_end)} · polarity has no meaning`,
    unnamed && " · without positions, A to D are only the order of explained variance",
  );
  show(byId("microstate-maps"), ready ? NAMES.map((_, state) => mapFigure(source, view, state)) : empty(why));
  drawSequence(ready ? view.sequence : []);
});
