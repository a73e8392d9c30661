// @ts-check
// The Evoked view: the average around one or two markers, each with a map at the cursor.

import { callRoom } from "./connection.js";
import { onPointing } from "./detail.js";
import { byId, empty, html, show } from "./dom.js";
import { chooseElectrode } from "./electrodes.js";
import { fixed } from "./format.js";
import { colourBar, topography } from "./head.js";
import { nearest } from "./state/time.js";
import { state } from "./store.js";
import { axis, clipToPlot, colour, fitPlot } from "./theme.js";
import { ownNames } from "./words.js";

/**
 * @typedef {(number | null)[]} Line
 * @typedef {{ text: string, times_s: number[], channels: string[], mean_uv: Line[], bad: string[] }} Evoked
 * @typedef {{ question: string, texts?: string[], names?: string[], means?: Evoked[], problem?: string }} Answer
 */

const form = byId("evoked-settings", HTMLFormElement);
const box = byId("averages");
/** @type {Evoked[]} */
let means = [];
/** The time that the maps show. Null follows the largest value. @type {number | null} */
let pointedTime = null;
let [at, row, range_uv] = [0, -1, 1];

// uPlot draws only the axes.
const sides = [0, 1].map((side) => {
  const [title, area, map] = ["", "fill", "heads"].map((name) => html("div", { class: name }));
  const figure = html("figure", {}, title, area, map);
  const plot = new uPlot(
    {
      width: 400,
      height: 200,
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false }, y: { range: () => [-range_uv, range_uv] } },
      axes: ["s", "µV"].map((unit, y) =>
        axis({
          size: y ? 58 : 22,
          values: (/** @type {uPlot} */ _, /** @type {number[]} */ ticks) =>
            ticks.map((tick) => `${tick} ${unit}`),
        }),
      ),
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [(chart) => means[side] && drawLines(chart, means[side], means[1 - side])] },
    },
    [[], []],
    area,
  );
  box.append(figure);
  onPointing(area, (where) => point(where && plot.posToVal(where.x - plot.over.offsetLeft, "x")));
  return { figure, title, area, map, plot };
});

/** @param {uPlot} chart @param {Evoked} own @param {Evoked} [other] */
function drawLines(chart, { times_s, mean_uv, channels, bad }, other) {
  const { ctx } = chart;
  /** @param {Line} values @param {string} ink */
  function stroke(values, ink, width = 1, times = times_s) {
    Object.assign(ctx, { strokeStyle: colour(ink), lineWidth: width * devicePixelRatio });
    ctx.beginPath();
    for (const [n, uv] of values.entries())
      if (uv !== null) ctx.lineTo(chart.valToPos(times[n], "x", true), chart.valToPos(uv, "y", true));
    ctx.stroke();
  }
  ctx.save();
  clipToPlot(chart);
  stroke([-range_uv, range_uv], "muted", 1, [0, 0]);
  stroke([-range_uv, range_uv], "drift", 1.5, [times_s[at], times_s[at]]);
  if (row >= 0) {
    stroke(other?.mean_uv[row] ?? [], "faint");
    stroke(mean_uv[row], "negative", 2);
  } else
    for (const [n, line] of mean_uv.entries())
      stroke(line, bad.includes(channels[n]) ? "fault-ink" : "trace", 0.7);
  ctx.restore();
}

/** Draw again, with the cursor at a time. @param {number | null} t */
function point(t = pointedTime) {
  pointedTime = t;
  state.changed("evoked");
}

/** @param {number[]} values */
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0.1);

/**
 * Fill a menu. `none` names the choice of nothing.
 * @param {HTMLSelectElement} menu
 * @param {string[]} texts
 * @param {string | null} chosen
 * @param {(text: string) => string} label
 */
function fillMenu(menu, texts, chosen, none = "", label = String) {
  show(
    menu,
    none && new Option(none, ""),
    texts.map((text) => new Option(label(text), text)),
  );
  if (menu.value !== (chosen ?? "")) menu.value = chosen ?? "";
}

/** @param {import("./state/scene.js").Scene} scene */
export function drawEvoked({ room, source, subject, cursor, lost }) {
  if (!source) return;
  const poll = room.poll("evoked");
  const query = Object.fromEntries(
    ["from", "to", "reject_uv", "artifacts"].map((id) => [id, form[id].value]),
  );
  const question = JSON.stringify([query, room.evokedMarkers, subject.turn]);
  /** @param {string} route @param {import("./connection.js").Query} [asked] */
  const get = async (route, asked) => (await callRoom(room, route, undefined, asked)).json();
  async function ask() {
    /** @type {Answer} */
    const got = { question };
    if (cursor !== null) query.t = cursor;
    try {
      const texts = await get("markers");
      const [first, second] = room.evokedMarkers;
      got.texts = texts;
      got.names = [first || poll.answer?.names?.[0] || texts[0], second].filter(Boolean);
      got.means = await Promise.all(got.names.map((marker) => get("evoked", { ...query, marker })));
    } catch (error) {
      got.problem = /** @type {Error} */ (error).message;
    }
    return got;
  }
  if (!lost) poll.refresh(ask, room.progress + room.events.size, question).then((came) => came && point());
  // One subject's average must never stand under the code of the next.
  const answer = poll.answer?.question === question ? poll.answer : { problem: "Averaging…" };
  const { names = room.evokedMarkers, problem = "This source has no markers so far." } = answer;
  const texts = poll.answer?.texts ?? [];
  means = answer.means ?? [];
  row = source.electrodes.indexOf(room.electrode ?? "");
  fillMenu(form.marker, texts, names[0]);
  fillMenu(form.beside, texts, names[1], "None");
  fillMenu(form.channel, source.electrodes, room.electrode, "All channels", ownNames);
  show(byId("evoked-note"), !means[0] && empty(problem));
  const goodLines = means.map((each) =>
    each.mean_uv.map((line, n) => (each.bad.includes(each.channels[n]) ? [] : line)),
  );
  const times = means[0]?.times_s ?? [];
  /** Return the largest absolute value at each time. @param {Line[]} lines */
  const sizes = (lines) => times.map((_, n) => largest(lines.map((line) => Math.abs(line[n] ?? 0))));
  const shown = means.map((each, n) => sizes(row < 0 ? goodLines[n] : [each.mean_uv[row]]));
  const limit = largest(sizes(goodLines.flat()));
  range_uv = 1.1 * largest(shown.flat());
  at = pointedTime === null ? shown[0]?.indexOf(largest(shown[0])) : nearest(times, pointedTime);
  for (const [n, { figure }] of sides.entries()) figure.hidden = !means[n];
  means.forEach(({ text, channels, mean_uv, bad }, n) => {
    const { title, area, map, plot } = sides[n];
    show(
      title,
      html("h3", {}, names[n]),
      html("p", {}, text, bad[0] && ` · Bad: ${ownNames(bad.join(", "))}`),
    );
    show(
      map,
      html(
        "figure",
        {},
        `At ${fixed(times[at], 3)} s`,
        row >= 0 && `: ${fixed(mean_uv[row][at], 1)} µV`,
        topography(
          "Map",
          channels,
          source.positions,
          goodLines[n].map((line) => line[at]),
          [-limit, limit],
          "polarity",
        ),
        colourBar(fixed(-limit, 1), `${fixed(limit, 1)} µV`, "polarity"),
      ),
    );
    fitPlot(plot, area);
    plot.setData([times, shown[n]]);
  });
}

form.addEventListener("change", ({ target }) => {
  if (state.room && target !== form.channel)
    state.room.evokedMarkers = [form.marker.value, form.beside.value];
  chooseElectrode(form.channel.value);
});
box.addEventListener("keydown", (event) => {
  const t = means[0]?.times_s[at + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? NaN)];
  if (t === undefined || event.altKey) return;
  event.preventDefault();
  point(t);
});
