// @ts-check
// This page's state, kept in step with its address and with the browser's other tabs.

import { format, parse } from "./state/address.js";
import { PageState } from "./state/page.js";
import { load, save } from "./state/preferences.js";

const WRITE_MS = 350;

const lastWrite = { at: -Infinity, timer: 0 };
const storage = () => localStorage;

export const state = new PageState(parse(location.hash), load(storage));

/**
 * Change some preferences, store them and draw again.
 * @param {import("./state/preferences.js").Preferences} changes
 */
export function prefer(changes) {
  Object.assign(state.preferences, changes);
  save(storage, changes);
  state.changed("state");
}

/** Show another view of the same moment. @param {string} view */
export function showView(view) {
  location.hash = format({ ...state.shownAddress, view });
}

/** Write the moment on show into the address, with no new step for the Back button. */
export function updateAddress() {
  clearTimeout(lastWrite.timer);
  const { shownAddress, address } = state;
  // The address may have changed, with its event still to come.
  const navigating = format(parse(location.hash)) !== format(address);
  if (navigating || format(shownAddress) === format(address)) return;
  // Browsers refuse a flood of changes, as from a key that is held down.
  const wait_ms = lastWrite.at + WRITE_MS - performance.now();
  if (wait_ms > 0) {
    lastWrite.timer = setTimeout(updateAddress, wait_ms);
    return;
  }
  lastWrite.at = performance.now();
  history.replaceState(null, "", format(shownAddress));
  state.address = parse(location.hash);
}

/** Hide or show the decision as another tab has. Other preferences are read only on loading. */
function shareHiding() {
  state.preferences.hideDecision = load(storage).hideDecision;
  state.changed("state");
}

addEventListener("hashchange", () => state.navigate(parse(location.hash)));
addEventListener("storage", shareHiding);
addEventListener("pageshow", ({ persisted }) => persisted && shareHiding());
