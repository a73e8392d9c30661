// @ts-check
// This page's state, kept in step with its address and with the browser's other tabs.

import { format, parse } from "./state/address.js";
import { PageState } from "./state/page.js";
import { load, save } from "./state/preferences.js";

const RECORD_MS = 350;

const recording = { at: -Infinity, timer: 0 };
const storage = () => localStorage;

export const state = new PageState(parse(location.hash), load(storage));

/** @param {import("./state/preferences.js").Preferences} changes */
export function prefer(changes) {
  Object.assign(state.preferences, changes);
  save(storage, changes);
  state.changed("state");
}

/** Show another view of the same moment. @param {string} view */
export function showView(view) {
  location.hash = format({ ...state.address, view });
}

/** Write the moment on show into the address, with no new step for the Back button. */
export function recordPlace() {
  clearTimeout(recording.timer);
  const { address, place } = state;
  // The address may have changed, with its event still to come.
  const overtaken = format(parse(location.hash)) !== format(place);
  if (overtaken || format(address) === format(place)) return;
  // Browsers refuse a flood of changes, as from a key that is held down.
  const wait_ms = recording.at + RECORD_MS - performance.now();
  if (wait_ms > 0) {
    recording.timer = setTimeout(recordPlace, wait_ms);
    return;
  }
  recording.at = performance.now();
  history.replaceState(null, "", format(address));
  state.place = parse(location.hash);
}

/** A hidden decision is hidden in every tab. Other choices reach another tab only when it is loaded. */
function shareHiding() {
  state.preferences.hideDecision = load(storage).hideDecision;
  state.changed("state");
}

addEventListener("hashchange", () => state.navigate(parse(location.hash)));
addEventListener("storage", shareHiding);
addEventListener("pageshow", ({ persisted }) => persisted && shareHiding());
