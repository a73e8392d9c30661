// @ts-check
// Which features the Trends view shows. Until the viewer chooses, the server's defaults are shown.

import { prefer, showView, state } from "../store.js";

const MOST = 12;

/** Return the features that have a lane, from the top down. @returns {string[]} */
export function chosenFeatures() {
  /** @type {import("../state/messages.js").NamedFeature[]} */
  const defaults = state.room?.poll("features").answer ?? [];
  const { trends } = state.preferences;
  return Array.isArray(trends) ? trends : defaults.map(({ feature }) => feature);
}

/** @param {string} feature */
const without = (feature) => chosenFeatures().filter((other) => other !== feature);

/** Put a feature at the top of the Trends view, and go there. @param {string} feature */
export function addTrend(feature) {
  prefer({ trends: [feature, ...without(feature)].slice(0, MOST) });
  showView("trends");
}

/** @param {string} feature */
export const removeTrend = (feature) => prefer({ trends: without(feature) });
