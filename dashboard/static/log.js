// @ts-check
// The Log view: markers, notes, gaps, electrodes' faults and the rest, the newest first.

import { askRoom } from "./connection.js";
import { byId, empty, html, onChoice, show } from "./dom.js";
import { fineClock } from "./format.js";
import { goToTime } from "./playback/transport.js";
import { showView, state } from "./store.js";
import { eventName, eventText } from "./words.js";

/** @import { LogEntry } from "./state/messages.js" */

const SHOWN = 500;

const filter = byId("log-filter", HTMLInputElement);

/** Draw the entries that pass the filter. @param {import("./state/room.js").Room} room */
function drawEntries(room) {
  /** @type {LogEntry[]} */
  const all = [...room.events.values()].map((event) => ({
    ...event,
    name: eventName(event),
    text: eventText(event),
  }));
  all.push(...(room.poll("faults").answer ?? []));
  const words = state.choices.logFilter.toLowerCase().split(/\s+/).filter(Boolean);
  const found = all.filter(({ name, text }) =>
    words.every((word) => `${name} ${text}`.toLowerCase().includes(word)),
  );
  /** @param {LogEntry} entry */
  const line = ({ t, name, text }) =>
    html(
      "div",
      { class: "entry" },
      html(
        "time",
        {},
        room.seekable
          ? html("button", { class: "plain", value: t, title: "Go to this moment" }, fineClock(t))
          : fineClock(t),
      ),
      html("b", {}, name),
      html("span", {}, text),
    );
  const newest = found
    .sort((a, b) => a.t - b.t)
    .slice(-SHOWN)
    .reverse();
  const count =
    found.length > SHOWN
      ? `The newest ${SHOWN} of ${found.length}. Filter to find the rest.`
      : words.length > 0 && `${found.length} of ${all.length}`;
  show(byId("log-count"), count);
  const none = all.length ? "Nothing in the log has those words." : "No markers, notes, gaps or faults yet.";
  show(byId("entries"), newest.length ? newest.map(line) : empty(none));
}

/**
 * Draw the log, and again when the electrodes' faults have been fetched.
 * @param {import("./state/scene.js").Scene} scene
 */
export async function drawLog({ room, lost }) {
  drawEntries(room);
  if (!lost && (await room.poll("faults").refresh(() => askRoom(room, "faults"))) && room === state.room)
    drawEntries(room);
}

filter.addEventListener("input", () => state.choose({ logFilter: filter.value }));
onChoice("entries", (t) => {
  goToTime(Number(t));
  showView("monitor");
});
