// @ts-check
// The average around one or two markers, each with a map at the cursor.

import { callRoom } from "./connection.js";
import { onPointing } from "./detail.js";
import { byId, empty, html, show } from "./dom.js";
import { chooseElectrode } from "./electrodes.js";
import { fixed } from "./format.js";
import { scale, topography } from "./head.js";
import { nearest } from "./state/time.js";
import { state } from "./store.js";
import { axis, colour, fit } from "./theme.js";
import { ownNames } from "./words.js";

/**
 * @typedef {{ trials: number, rejected: number, reasons: Record<string, number>, times_s: number[],
 *   channels: string[], mean_uv: (number | null)[][], channel_trials: number[], bad: string[] }} Evoked
 * @typedef {{ question: string, texts?: string[], names?: string[], means?: Evoked[], problem?: string }} Answer
 */

const form = byId("evoked-settings", HTMLFormElement);
const [box, note] = [byId("averages"), byId("evoked-note")];
/** @type {Evoked[]} */
let means = [];
/** The time that the maps show. Null follows the largest value. @type {number | null} */
let pointed = null;
let [at, row, reach] = [0, -1, 1];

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
      scales: { x: { time: false }, y: { range: () => [-1.1 * reach, 1.1 * reach] } },
      axes: ["s", "µV"].map((unit, y) =>
        axis({ size: y ? 58 : 22, values: (/** @type {uPlot} */ _, /** @type {number[]} */ ticks) => ticks.map((tick) => `${tick} ${unit}`) }),
      ),
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: { draw: [(chart) => means[side] && drawLines(chart, means[side], means[1 - side])] },
    },
    [[], []],
    area,
  );
  box.append(figure);
  onPointing(area, (where) => where && point(plot.posToVal(where.x - plot.over.offsetLeft, "x")));
  return { figure, title, area, map, plot };
});

/** @param {uPlot} chart @param {Evoked} own @param {Evoked} [other] */
function drawLines(chart, { times_s, mean_uv, channels, bad }, other) {
  const { ctx, bbox } = chart;
  /** @param {(number | null)[]} values @param {string} ink */
  function stroke(values, ink, width = 1, times = times_s) {
    Object.assign(ctx, { strokeStyle: colour(ink), lineWidth: width * devicePixelRatio, lineJoin: "round" });
    ctx.beginPath();
    for (const [n, uv] of values.entries())
      if (uv !== null) ctx.lineTo(chart.valToPos(times[n], "x", true), chart.valToPos(uv, "y", true));
    ctx.stroke();
  }
  ctx.save();
  ctx.clip(new Path2D(`M${bbox.left} ${bbox.top}h${bbox.width}v${bbox.height}h${-bbox.width}z`));
  const upright = [-2 * reach, 2 * reach];
  stroke(upright, "muted", 1, [0, 0]);
  stroke(upright, "drift", 1.5, [times_s[at], times_s[at]]);
  if (row >= 0) {
    stroke(other?.mean_uv[row] ?? [], "faint");
    stroke(mean_uv[row], "negative", 2);
  } else for (const [n, line] of mean_uv.entries()) stroke(line, bad.includes(channels[n]) ? "fault-ink" : "trace", 0.7);
  ctx.restore();
}

/** @param {number | null} t */
function point(t) {
  pointed = t;
  state.changed("evoked");
}

/** @param {string} name @param {string[]} texts @param {string} value @param {string} [none] */
function offer(name, texts, value, none) {
  const label = name === "channel" ? ownNames : String;
  show(form[name], none && html("option", { value: "" }, none), texts.map((text) => html("option", { value: text }, label(text))));
  if (form[name].value !== value) form[name].value = value;
}

/** @param {import("./state/scene.js").Scene} scene */
export function drawEvoked({ room, source, subject, cursor, lost, health }) {
  if (!source) return;
  const poll = room.poll("evoked");
  const query = Object.fromEntries(["from", "to", "reject_uv", "artifacts"].map((name) => [name, form[name].value]));
  const question = JSON.stringify([query, room.averaged, subject.turn, subject.code]);
  /** @param {string} route @param {import("./connection.js").Query} [asked] */
  const get = async (route, asked) => (await callRoom(room, route, undefined, asked)).json();
  async function ask() {
    /** @type {Answer} */
    const answer = { question };
    try {
      const texts = (answer.texts = await get("markers"));
      const [first, second] = room.averaged;
      answer.names = [texts.includes(first) ? first : texts[0], second].filter((text) => texts.includes(text));
      /** @type {Record<string, number>} */
      const when = cursor === null ? {} : { t: cursor };
      answer.means = await Promise.all(answer.names.map((marker) => get("evoked", { ...query, ...when, marker })));
    } catch (error) {
      answer.problem = /** @type {Error} */ (error).message;
    }
    return answer;
  }
  if (!lost) poll.refresh(ask, `${room.progress} ${room.events.size}`, question).then((came) => came && state.changed("evoked"));
  /** @type {Answer} */
  const answer = poll.answer ?? {};
  // One subject's average must never stand under the code of the next.
  const fresh = answer.question === question;
  const names = (fresh && answer.names) || room.averaged;
  means = (fresh && answer.means) || [];
  offer("marker", answer.texts ?? [], names[0] ?? "");
  offer("beside", answer.texts ?? [], names[1] ?? "", "None");
  offer("channel", source.electrodes, room.electrode ?? "", "All channels");
  row = source.electrodes.indexOf(room.electrode ?? "");
  const why = fresh ? (answer.problem ?? "This source has no markers so far.") : "Averaging…";
  const unfinished = query.artifacts === "reject" && (health.review?.analysed ?? 1) < 1;
  show(note, means.length ? unfinished && "Artifacts are still being found." : empty(why));
  const sound = means.map(({ mean_uv, channels, bad }) => mean_uv.map((line, n) => (bad.includes(channels[n]) ? [] : line)));
  const times = means[0]?.times_s ?? [];
  /** @param {(number | null)[][]} lines */
  const sizes = (lines) => times.map((_, n) => Math.max(0, ...lines.map((line) => Math.abs(line[n] ?? 0))));
  /** @param {number[]} values */
  const most = (values) => values.reduce((a, b) => Math.max(a, b), 0.1);
  const shown = means.map((each, side) => sizes(row < 0 ? sound[side] : [each.mean_uv[row]]));
  reach = most(shown.flat());
  at = pointed === null && shown[0]?.some(Boolean) ? Math.max(shown[0].indexOf(most(shown[0])), 0) : nearest(times, pointed ?? 0);
  const limit = most(sizes(sound.flat()));
  sides.forEach(({ figure }, side) => {
    figure.hidden = !means[side];
  });
  means.forEach(({ trials, rejected, reasons, channels, mean_uv, channel_trials, bad }, side) => {
    const { title, area, map, plot } = sides[side];
    const causes = Object.entries(reasons).map(([reason, count]) => `${reason} ${count}`);
    show(
      title,
      html("h3", {}, names[side]),
      html("p", { class: "caption" }, `${trials} kept, ${rejected} rejected`, rejected > 0 && ` (${causes.join(", ")})`, bad.length > 0 && ` · Bad: ${ownNames(bad.join(", "))}`),
    );
    const value = row >= 0 && ` · ${ownNames(channels[row])} ${fixed(mean_uv[row][at], 1)} µV`;
    show(
      map,
      html(
        "figure",
        {},
        html("figcaption", {}, `At ${fixed(times[at], 3)} s`, value, channel_trials[row] < trials && ` from ${channel_trials[row]} trials`),
        topography("Map at the cursor", channels, source.positions, sound[side].map((line) => line[at]), [-limit, limit], "polarity"),
        scale(fixed(-limit, 1), `${fixed(limit, 1)} µV`, "polarity"),
      ),
    );
    fit(plot, area);
    plot.setData([times, shown[side]]);
  });
}

form.addEventListener("change", ({ target }) => {
  if (target === form.channel) return chooseElectrode(form.channel.value);
  if (state.room) state.room.averaged = [form.marker.value, form.beside.value];
  point(pointed);
});
box.addEventListener("keydown", (event) => {
  const t = means[0]?.times_s[at + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? Infinity)];
  if (event.key === "Escape") point(null);
  if (t === undefined || event.altKey) return;
  event.preventDefault();
  point(t);
});
box.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
