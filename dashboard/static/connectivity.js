// The Connectivity view: directed measures as matrices by band, with the strongest links on the head.

import { byId, clearCanvas, empty, html, onChoice, show, svg } from "./dom.js";
import { capital, clock, significant } from "./format.js";
import { colourBar, head, headPoint } from "./head.js";
import { routePanel } from "./route-panel.js";
import { state } from "./store.js";
import { colour, font, ramp } from "./theme.js";
import { addTrend } from "./trends/chosen.js";
import { ownNames } from "./words.js";

const PREFERRED = ["STE", "GPDC", "dDTF"];
const NAMED_UP_TO = 21;

/** Draw one measure's matrix, and make its cells answer the pointer. */
function drawMatrix(canvas, { channels, values, quantity }, [low, high]) {
  const { context, width, height } = clearCanvas(canvas);
  context.font = font(10);
  const margin = Math.min(Math.max(...channels.map((name) => context.measureText(name).width)) + 8, 84);
  const cell = (Math.min(width, height) - margin) / channels.length;
  const left = (width - cell * channels.length + margin / 2) / 2;
  const top = (height - cell * channels.length + margin) / 2;
  const [colours, seam] = [ramp("amount"), cell > 8 ? 1 : 0];
  const edge = (start, at) => Math.round(start + at * cell);
  values.forEach((row, from) =>
    row.forEach((value, to) => {
      const [x, y] = [edge(left, to), edge(top, from)];
      context.fillStyle = value == null ? colour("faint") : `rgb(${colours((value - low) / (high - low))})`;
      if (value == null) context.fillRect(Math.round(x + cell / 2 - 1), Math.round(y + cell / 2 - 1), 1, 1);
      else context.fillRect(x, y, edge(left, to + 1) - x - seam, edge(top, from + 1) - y - seam);
    }),
  );
  Object.assign(context, { font: font(Math.min(10, Math.max(cell - 1, 8.5))), fillStyle: colour("muted") });
  channels.forEach((name, at) => {
    if (at % Math.ceil(8.5 / cell)) return;
    context.textAlign = "right";
    context.fillText(ownNames(name), left - 4, top + (at + 0.5) * cell, margin - 4);
    context.save();
    context.translate(left + (at + 0.5) * cell, top - 4);
    context.rotate(-Math.PI / 2);
    context.textAlign = "left";
    context.fillText(ownNames(name), 0, 0, margin - 4);
    context.restore();
  });
  const under = ({ offsetX, offsetY }) => [
    Math.floor((offsetY - top) / cell),
    Math.floor((offsetX - left) / cell),
  ];
  canvas.onpointermove = (event) => {
    const [from, to] = under(event);
    const value = values[from]?.[to];
    canvas.title = value == null ? "" : ownNames(`${channels[from]} → ${channels[to]}: ${significant(value, 3)}`);
    canvas.style.cursor = value == null ? "" : "pointer";
  };
  // The canvas is replaced with each window, so a click that spans two of them would be lost.
  canvas.onmousedown = (event) => {
    const [from, to] = under(event);
    if (!event.button && values[from]?.[to] != null) addTrend(`${quantity}/${channels[from]}>${channels[to]}`);
  };
}

/** Return a curved arrow between two labels. It bends left, so the link back does not hide it. */
function arrow([x0, y0], [x1, y1], strength) {
  const bend = [(x0 + x1) / 2 + 0.16 * (y1 - y0), (y0 + y1) / 2 - 0.16 * (x1 - x0)];
  const inset = (x, y, by) => {
    const share = Math.min(by / Math.hypot(bend[0] - x, bend[1] - y), 0.95);
    return [x + share * (bend[0] - x), y + share * (bend[1] - y)];
  };
  const angle = (Math.atan2(y1 - bend[1], x1 - bend[0]) * 180) / Math.PI;
  return svg(
    "g",
    { opacity: 0.4 + 0.6 * strength },
    svg("path", {
      class: "link",
      d: `M${inset(x0, y0, 9)}Q${bend} ${inset(x1, y1, 14)}`,
      "stroke-width": 0.8 + 1.4 * strength,
    }),
    svg("path", {
      class: "arrow",
      d: "M0 0-7 3.2v-6.4z",
      transform: `translate(${inset(x1, y1, 8)}) rotate(${angle})`,
    }),
  );
}

/** Return the strongest links: on a head, or as a list if too few positions are known. */
function links({ positions }, { channels, strongest, directed }) {
  if (!directed) return empty("With a step of one sample, this model's STE does not show direction.");
  const placed = channels.filter((name) => Object.hasOwn(positions, name));
  if (placed.length < channels.length / 2) {
    const line = ([from, to, value]) =>
      html("li", {}, ownNames(`${from} → ${to} `), html("span", { class: "caption" }, significant(value, 2)));
    return html("ol", { class: "strongest" }, strongest.map(line));
  }
  const drawn = strongest.filter(
    ([from, to]) => Object.hasOwn(positions, from) && Object.hasOwn(positions, to),
  );
  const linked = new Set(drawn.flatMap(([from, to]) => [from, to]));
  const sites = placed.map((name, _, all) => {
    const [x, y] = headPoint(positions[name]);
    return svg(
      "text",
      { class: linked.has(name) ? "site linked" : "site", x, y },
      linked.has(name) || all.length <= NAMED_UP_TO ? ownNames(name) : "·",
    );
  });
  const label = `Strongest links: ${strongest.map(([from, to]) => `${from} to ${to}`).join(", ")}`;
  return head(
    ownNames(label),
    null,
    drawn.map(([from, to], rank) =>
      arrow(headPoint(positions[from]), headPoint(positions[to]), 1 - rank / drawn.length),
    ),
    sites,
  );
}

function draw({ source }, answer) {
  const { band, everyMeasure } = state.choices;
  const matrices = (source && answer.view) || [];
  const bands = [...new Set(matrices.map((matrix) => matrix.band))];
  const chosen = bands.includes(band) ? band : bands[0];
  show(
    byId("bands"),
    bands.map((value) => html("button", { value, "aria-pressed": value === chosen }, capital(value))),
  );
  show(byId("connectivity-time"), matrices.length > 0 && `Window to ${clock(answer.t_end)}`);

  const inBand = matrices.filter((matrix) => matrix.band === chosen);
  const several = inBand.length > PREFERRED.length;
  const shown =
    several && !everyMeasure ? inBand.filter(({ measure }) => PREFERRED.includes(measure)) : inBand;
  byId("every-measure").hidden = !several;
  byId("every-measure").setAttribute("aria-pressed", everyMeasure);
  if (!shown.length) {
    show(byId("connectivity-note"));
    return show(
      byId("measures"),
      empty(answer.view ? "No directed connectivity is being computed." : "Waiting for a usable window."),
    );
  }
  const { channels } = shown[0];
  const possible = channels.length * (channels.length - 1);
  const panels = shown.map((matrix) => {
    const { measure, values } = matrix;
    const known = values
      .flat()
      .filter((value) => value != null)
      .sort((a, b) => a - b);
    const limits = [known[0] ?? 0, known.at(-1) ?? 0];
    const canvas = html("canvas", {
      role: "img",
      "aria-label": `${measure} from each row's channel to each column's`,
    });
    const element = html(
      "figure",
      { class: "measure" },
      html(
        "h3",
        {},
        measure,
        known.length < possible &&
          html("span", { class: "caption" }, ` · ${known.length} of ${possible} links`),
      ),
      html("div", { class: "fill matrix" }, canvas),
      colourBar(significant(limits[0], 2), significant(limits[1], 2) + (measure === "STE" ? " bits" : "")),
      html("div", { class: "fill" }, links(source, matrix)),
    );
    return { element, finish: () => drawMatrix(canvas, matrix, limits) };
  });
  byId("measures").replaceChildren(...panels.map(({ element }) => element));
  if (byId("measures").clientWidth) panels.forEach(({ finish }) => finish());
  show(
    byId("connectivity-note"),
    "Flow runs from a row's channel to a column's. Arrows are the strongest links. Click a cell for its trend.",
    channels.length < source.electrodes.length &&
      ` These are ${channels.length} of the ${source.electrodes.length} channels. Choose others with --pairwise.`,
  );
}

export const drawConnectivity = routePanel("connectivity", draw);

onChoice("bands", (band) => state.choose({ band }));
byId("every-measure").addEventListener("click", () =>
  state.choose({ everyMeasure: !state.choices.everyMeasure }),
);
