// @ts-check
// The tabs that choose a room's view.

import { byId } from "./dom.js";
import { VIEWS } from "./state/address.js";
import { isDisclosed } from "./state/scene.js";
import { showView, state } from "./store.js";

const tabs = VIEWS.map((view) => byId(`tab-${view}`));

export function drawTabs() {
  const { view, scene } = state;
  byId("tab-evidence").hidden = scene !== null && !isDisclosed(scene);
  byId("tab-cleaning").hidden = !scene?.source?.features.cleaning;
  tabs.forEach((tab, at) => {
    const selected = VIEWS[at] === view;
    tab.setAttribute("aria-selected", String(selected));
    tab.tabIndex = selected ? 0 : -1;
    byId(VIEWS[at]).hidden = !selected;
  });
}

tabs.forEach((tab, at) => {
  tab.addEventListener("click", () => showView(VIEWS[at]));
  tab.addEventListener("keydown", (event) => {
    const present = tabs.filter((other) => !other.hidden);
    const here = present.indexOf(tab);
    const to = { ArrowLeft: here - 1, ArrowRight: (here + 1) % present.length, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey) return;
    event.preventDefault();
    present.at(to)?.focus();
    present.at(to)?.click();
  });
});
