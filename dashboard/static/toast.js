// @ts-check
// A brief message at the foot of the page.

import { byId, show } from "./dom.js";

const SHOWN_MS = 3000;

let timer = 0;

/** Show a message, or an error's, for a few seconds. @param {string | Error} message */
export function toast(message) {
  show(byId("toast"), message instanceof Error ? message.message : message);
  clearTimeout(timer);
  timer = setTimeout(() => show(byId("toast")), SHOWN_MS);
}

// It would seem to speak of the next room.
addEventListener("hashchange", () => show(byId("toast")));
