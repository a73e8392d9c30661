// @ts-check
// Which features the Trends view shows. Until the viewer chooses, the server's defaults are shown.

import { prefer, showView, state } from "../store.js";

const MOST = 12;

/** @returns {string[]} */
export function chosen() {
  /** @type {import("../state/messages.js").NamedFeature[]} */
  const useful = state.room?.poll("features").answer ?? [];
  const { trends } = state.preferences;
  return Array.isArray(trends) ? trends : useful.map(({ feature }) => feature);
}

/** @param {string} feature */
const without = (feature) => chosen().filter((other) => other !== feature);

/** Put a feature at the top of the Trends view, and go there. @param {string} feature */
export function follow(feature) {
  prefer({ trends: [feature, ...without(feature)].slice(0, MOST) });
  showView("trends");
}

/** @param {string} feature */
export const drop = (feature) => prefer({ trends: without(feature) });
