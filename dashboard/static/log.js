// Markers, notes, gaps and the rest, the newest first.

import { byId, empty, html, show } from "./dom.js";
import { clock, eventName } from "./words.js";

const SHOWN = 500;

export function drawLog({ events }) {
  const newest = [...events.values()]
    .sort((a, b) => a.t - b.t)
    .slice(-SHOWN)
    .reverse();
  const entry = (event) =>
    html(
      "div",
      { class: "entry" },
      html("time", {}, clock(event.t)),
      html("b", {}, eventName(event)),
      html("span", {}, event.text),
    );
  show(
    byId("log-count"),
    events.size > SHOWN && `The newest ${SHOWN} of ${events.size}. The report has them all.`,
  );
  show(byId("entries"), newest.length ? newest.map(entry) : empty("No markers, notes or gaps yet."));
}
