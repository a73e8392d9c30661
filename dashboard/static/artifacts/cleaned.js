// @ts-check
// What --clean does: the signal before and after it, and the components that it removes.

import { askRoom } from "../connection.js";
import { byId, empty, html, show, svg } from "../dom.js";
import { clock, fixed } from "../format.js";
import { topography } from "../head.js";
import { shortcut } from "../input.js";
import { prefer, state } from "../store.js";
import { SignalBuffer } from "../traces/buffer.js";

/** @import { Waveforms } from "../state/messages.js" */
/** @import { Scene } from "../state/scene.js" */
/**
 * @typedef {{ reason: string, pattern_uv: number[], step_hz: number, density: number[] }} Component
 * @typedef {{ before: Waveforms[], after: Waveforms[], components: Component[] }} CleanedSpan
 * @typedef {{ before: SignalBuffer, after: SignalBuffer, components: Component[] }} Cleaned
 */

const WAITING = "Nothing is cleaned here yet. A method that fits components needs the first 30 s.";
const UNRECORDED = "The cleaned signal is shown only while a session is recorded on this machine.";

/**
 * Ask for the cleaned signal of a span, and return the latest answer so far.
 * @param {Scene} scene
 * @param {string} name
 * @param {number} from
 * @param {number} to
 * @returns {Cleaned | null}
 */
function fetchCleaned({ room, source, cursor, lost }, name, from, to) {
  const poll = room.poll(name);
  async function ask() {
    /** @type {CleanedSpan | null} */
    const span = await askRoom(room, "cleaned", { from, to });
    if (!span) return null;
    const [before, after] = [span.before, span.after].map((pieces) =>
      SignalBuffer.of(source?.electrodes.length, pieces),
    );
    return { before, after, components: span.components };
  }
  const [version, question] = cursor === null ? [room.progress, null] : ["", `${from} ${to}`];
  if (!lost && room.seekable)
    poll.refresh(ask, version, question).then((came) => came && state.changed("artifacts"));
  return poll.answer;
}

/**
 * Return the signal before and after cleaning, if the viewer wants it and it has come.
 * @param {Scene} scene
 * @param {number} from
 * @param {number} to
 */
export function overlayOf(scene, from, to) {
  const wanted = Boolean(scene.source?.features.cleaning && state.preferences.cleaned);
  byId("cleaned").hidden = !scene.source?.features.cleaning;
  byId("cleaned").setAttribute("aria-pressed", String(wanted));
  // The present moves on while the answer is on its way, and the cleaned signal lags it.
  const lag = scene.cursor === null ? 2 : 0;
  const found = wanted ? fetchCleaned(scene, "overlay", from - lag, to) : null;
  const ready = found?.after.stretches(from, to).length;
  const waiting = !scene.room.seekable ? UNRECORDED : found && !found.after.t_end ? WAITING : "Cleaning…";
  show(byId("cleaned-note"), wanted && (ready ? "Orange is before cleaning." : waiting));
  return ready ? found : null;
}

/** Return a plot of a component's log power against frequency. @param {Component} component */
function spectrum({ density, step_hz }) {
  const logs = density.slice(1).map((value) => Math.log10(value || 1e-12));
  const [top, highest] = [Math.max(...logs), logs.length * step_hz];
  const range = Math.max(top - Math.min(...logs), 2);
  /** @param {number} hz */
  const x = (hz) => 8 + (184 * hz) / highest;
  const points = logs.map((value, at) => [x((at + 1) * step_hz), 12 + (46 * (top - value)) / range]);
  const ticks = [0, 10, 20, 30, 40].filter((hz) => hz <= highest);
  return svg(
    "svg",
    { class: "component-spectrum", viewBox: "0 0 200 76", role: "img", "aria-label": "Its spectrum" },
    svg("path", { class: "axis", d: `M8 60H192${ticks.map((hz) => `M${x(hz)} 60v3`).join("")}` }),
    svg("polyline", { points: points.join(" ") }),
    svg("text", { x: 192, y: 8, "text-anchor": "end" }, `Power, ${fixed(10 * range, 0)} dB range`),
    ticks.map((hz) => svg("text", { x: x(hz), y: 72 }, hz === 40 ? "40 Hz" : hz)),
  );
}

/** Draw the Cleaning view: a map and a spectrum for each removed component. @param {Scene} scene */
export function drawComponents(scene) {
  const { source, cursor, health, room } = scene;
  if (!source) return;
  const t = cursor ?? health.t_now;
  const found = fetchCleaned(scene, "components", t - (cursor === null ? 3 : 0.1), t + 0.1);
  const figures = (found?.components ?? []).map((each) => {
    const peak = Math.max(...each.pattern_uv);
    return html(
      "figure",
      {},
      html("h3", {}, `Up to ${fixed(peak, 0)} µV RMS`),
      topography("Its map", source.electrodes, source.positions, each.pattern_uv, [-peak, peak], "polarity"),
      spectrum(each),
      html("figcaption", { class: "caption" }, each.reason),
    );
  });
  const none =
    source.features.cleaning === "atar"
      ? "ATAR cleans each channel alone, so it has no components. Press Cleaned above the traces."
      : "No component is being removed at this moment.";
  const why = !room.seekable ? UNRECORDED : !found ? "Cleaning…" : found.after.t_end ? none : WAITING;
  show(byId("component-time"), `At ${clock(t)} · the recording itself stays raw`);
  show(byId("components"), figures.length ? figures : empty(why));
}

byId("cleaned").addEventListener("click", () => prefer({ cleaned: !state.preferences.cleaned }));
shortcut("v", byId("cleaned"));
