// @ts-check
// Finds a feature by any words of its name.

import { askRoom } from "../connection.js";
import { byId, html, onChoice, show } from "../dom.js";
import { state } from "../store.js";
import { addTrend } from "./chosen.js";

const [finder, input, list] = [
  byId("trend-finder"),
  byId("trend-search", HTMLInputElement),
  byId("trend-found"),
];

export function closeSearch() {
  input.value = "";
  list.hidden = true;
}

async function search() {
  const [q, { room }] = [input.value.trim(), state];
  /** @type {import("../state/messages.js").NamedFeature[] | null} */
  const found = q && room ? await askRoom(room, "features", { q }) : null;
  if (q !== input.value.trim()) return;
  list.hidden = !found;
  const entries = found?.map(({ feature, label, unit }) =>
    html(
      "button",
      { value: feature, title: feature },
      label,
      unit && html("span", { class: "caption" }, ` ${unit}`),
    ),
  );
  show(list, entries?.length ? entries : html("p", { class: "caption" }, "No feature has those words."));
}

/** List every feature that has these words. @param {string} words */
export function searchFor(words) {
  input.value = words;
  search();
}

input.addEventListener("input", search);
onChoice("trend-found", (feature) => {
  closeSearch();
  addTrend(feature);
});
finder.addEventListener("keydown", (event) => {
  const stops = [input, ...(list.hidden ? [] : list.querySelectorAll("button"))];
  const [by, here] = [
    { ArrowDown: 1, ArrowUp: -1 }[event.key],
    stops.findIndex((each) => each.matches(":focus")),
  ];
  if (by) stops.at((here + by) % stops.length)?.focus();
  else if (event.key === "Enter" && here === 0) stops[1]?.click();
  else if (event.key === "Escape") closeSearch();
  else return;
  event.preventDefault();
});
addEventListener(
  "pointerdown",
  ({ target }) => (target instanceof Node && finder.contains(target)) || closeSearch(),
);
