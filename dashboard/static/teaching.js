// @ts-check
// The Teaching card: a button for each condition, and the taught probability beside the blocks.

import { askRoom } from "./connection.js";
import { sendControl } from "./controls.js";
import { byId, html, onChoice, show, svg } from "./dom.js";
import { clock, percent, probability } from "./format.js";
import { state } from "./store.js";
import { toast } from "./toast.js";

/**
 * @typedef {object} Teaching
 * @property {number | null} taught_p
 * @property {string | null} condition
 * @property {{ above_chance: boolean }} taught
 * @property {string} text
 * @property {number} from_s
 * @property {number} to_s
 * @property {{ name: string, from_s: number, to_s: number, right: number | null }[]} blocks
 * @property {[number, number | null][]} windows
 */

const SIDES = ["negative", "positive"];

/**
 * Draw the taught probability over the blocks.
 * @param {Teaching} view
 * @param {string[]} names
 * @param {number} hop_s
 * @param {number | null} cursor
 */
function plot({ from_s, to_s, blocks, windows }, names, hop_s, cursor) {
  /** @param {number} t */
  const x = (t) => (100 * (t - from_s)) / (to_s - from_s);
  const line = windows.map(([t, p], at) => {
    const [before, last] = windows[at - 1] ?? [];
    const joined = last != null && t - before < 1.5 * hop_s;
    return p === null ? "" : `${joined ? "L" : "M"}${x(t)} ${96 - 92 * p}h0`;
  });
  const bands = blocks.map(({ name, from_s, to_s, right }) => {
    const style = { left: `${x(from_s)}%`, width: `${x(to_s) - x(from_s)}%` };
    const title = `${name}, ${clock(from_s)} to ${clock(to_s)}`;
    return html("i", { class: SIDES[names.indexOf(name)], style, title }, right !== null && percent(right));
  });
  const guides = `M0 50H100${cursor === null ? "" : `M${x(cursor)} 0V100`}`;
  const paths = [svg("path", { class: "guide", d: guides }), svg("path", { d: line.join("") })];
  show(
    byId("taught-plot"),
    bands,
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, paths),
  );
  show(byId("taught-span"), `${clock(from_s)} to ${clock(to_s)}`);
}

/** @param {import("./state/scene.js").Scene} scene */
export async function drawTeaching({ room, source, mode, lost, cursor, health }) {
  const names = source?.teach ?? [];
  byId("teaching").hidden = !names.length;
  if (!source || !names.length) return;
  /** @type {import("./state/poll.js").Poll<Teaching>} */
  const poll = room.poll("teaching");
  const view = poll.answer;
  const disabled = lost || !health.takes_controls || health.state === "ended" ? "" : undefined;
  const buttons = names.map((value) =>
    html("button", { value, disabled, "aria-pressed": String(value === view?.condition) }, value),
  );
  show(byId("teach"), mode !== "review" && buttons);
  const labels = names.map((name, at) => html("b", { class: SIDES[at] }, name));
  show(byId("taught-names"), labels);
  if (view) {
    show(byId("taught-now"), `p(${names[1]}) ${probability(view.taught_p)}`);
    show(byId("taught-words"), view.text);
    byId("taught-words").className = view.taught.above_chance ? "" : "unproven";
    plot(view, names, source.hop_s, cursor);
  }
  const ask = () => askRoom(room, "teaching", cursor === null ? {} : { t: cursor });
  const question = `${cursor} ${room.subjects.length}`;
  if (!lost && (await poll.refresh(ask, `${room.progress} ${room.events.size}`, question)))
    state.changed("teaching");
}

onChoice("teach", (name) => state.room && sendControl(state.room, "marker", name).catch(toast));
