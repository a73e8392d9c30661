// How much of a room's decision is on show. A probability that means nothing is shown only when asked for.

import { byId, html, redrawAll } from "./dom.js";
import { onKey } from "./keys.js";
import { prefer, preferences } from "./preferences.js";

// The subjects whose meaningless probabilities have been asked for. A reload forgets them.
const asked = new Set();

const subjectOf = (room) => `${room.history_id} ${room.subject.turn ?? room.subject.start_s}`;

export const meaningless = ({ decision, moment }) =>
  Boolean(moment?.subject.state === "unfamiliar" || decision?.p_withheld || decision?.state === "unfamiliar");

export const askedFor = (room) => asked.has(subjectOf(room));

/** Return "absent" with no model, "hidden" by the operator, "withheld" for a meaningless one, or "shown". */
export function disclosure(room) {
  if (room.source && !room.model) return "absent";
  if (preferences.hideDecision) return "hidden";
  return meaningless(room) && !askedFor(room) ? "withheld" : "shown";
}

export const askButton = (room) =>
  html(
    "button",
    { class: "plain", "data-subject": subjectOf(room) },
    askedFor(room) ? "Hide the probability" : "Show the probability anyway",
  );

byId("room").addEventListener("click", ({ target }) => {
  const { subject } = target.dataset;
  if (!subject) return;
  if (!asked.delete(subject)) asked.add(subject);
  redrawAll();
});
byId("hide").addEventListener("click", () => prefer({ hideDecision: !preferences.hideDecision }));
onKey("h", (event) => event.repeat || byId("hide").hidden || byId("hide").click());
