// @ts-check
// The notices about a source, such as its warnings. Each stays until it is dismissed.

import { byId, html, onChoice, show } from "./dom.js";
import { sentence } from "./format.js";
import { state } from "./store.js";

/** @import { Room } from "./state/room.js" */

/** Return the word, the text and the style of each notice. @param {Room} room */
function noticesOf({ source, health }) {
  if (!source) return [];
  /** @param {string} name */
  const follow = (name) =>
    `The marker stream ${name} is not being followed. Record it from the list at the foot of the page, or run with --markers ${/[^\w.-]/.test(name) ? `"${name}"` : name}`;
  return [
    ...source.warnings.map((text) => ["Warning", sentence(text), "caution"]),
    ...health.unfollowed.map((name) => ["Markers", follow(name), "caution"]),
    ...(source.no_model && !source.teach?.length ? [["Monitoring only", source.no_model, ""]] : []),
  ];
}

export function drawNotices() {
  const { room } = state;
  const notices = room ? noticesOf(room).filter(([, text]) => !room.dismissedNotices.has(text)) : [];
  const lines = notices.map(([word, text, kind]) =>
    html(
      "p",
      { class: kind },
      html("b", {}, word),
      html("span", {}, text),
      html("button", { value: text }, "Dismiss"),
    ),
  );
  show(byId("notices"), lines);
}

onChoice("notices", (text) => {
  state.room?.dismissedNotices.add(text);
  state.changed("state");
});
