// @ts-check
// What the operator should know about a source, each said once.

import { byId, html, onChoice, show } from "./dom.js";
import { sentence } from "./format.js";
import { state } from "./store.js";

/** @import { Room } from "./state/room.js" */

/** Return the word, the text and the style of each notice. @param {Room} room */
function noticesOf({ source, health }) {
  if (!source) return [];
  /** @param {string} name */
  const follow = (name) =>
    `The marker stream ${name} is not being followed. Record it from the list at the foot of the page, or run with --markers ${name}`;
  return [
    ...source.warnings.map((text) => ["Warning", sentence(text), "caution"]),
    ...health.unfollowed.map((name) => ["Markers", follow(name), "caution"]),
    ...(source.no_model && !source.teach?.length ? [["Monitoring only", source.no_model, ""]] : []),
  ];
}

export function drawNotices() {
  const { room } = state;
  const standing = room ? noticesOf(room).filter(([, text]) => !room.dismissed.has(text)) : [];
  const lines = standing.map(([word, text, kind]) =>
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
  state.room?.dismissed.add(text);
  state.changed("state");
});
