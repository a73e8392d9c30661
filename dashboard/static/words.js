// @ts-check
// The server's words for states, events, faults and features, so that the page and the reports agree.

import { getJson } from "./connection.js";
import { capital, fixed } from "./format.js";
import { state } from "./store.js";

/** @import { LogEvent } from "./state/messages.js" */

/**
 * @type {Record<"disclaimer" | "trained" | "vouched" | "lasting" | "resembles", string>
 *   & Record<"states" | "problems" | "events" | "families" | "short_families", Record<string, string>>}
 */
const words = await fetchWords();
/** @type {Map<string, string>} */
const features = new Map();
/** @type {string[]} */
const pendingFeatures = [];

export const { disclaimer: DISCLAIMER, states: STATES, trained: TRAINED, vouched: VOUCHED } = words;

/** Return the server's words. Nothing can be drawn without them, so it retries until they come. */
async function fetchWords() {
  for (;;) {
    const answer = await getJson("/api/words");
    if (answer) return answer;
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
}

/** @param {string} template @param {Record<string, string>} values */
const fillTemplate = (template, values) => template.replace(/\{(\w+)\}/g, (_, name) => values[name]);

/**
 * Return a channel's name, or the server's words about some, with T3 to T6 as the room's source calls them.
 * @param {string} text
 */
export const ownNames = (text, source = state.room?.source) =>
  text.replace(/(?<![\w:])T\d(?![\w#])/g, (site) => source?.own_names[site] ?? site);

/** @param {string} problem */
export const problemName = (problem) => words.problems[problem] ?? problem;
/** @param {string} family */
export const familyName = (family) => words.families[family] ?? capital(family);
/** @param {string} family */
export const shortName = (family) => words.short_families[family] ?? capital(family);

/** Return a decision's headline. @param {{ state: string | null, label?: string | null }} decision */
export const outcome = ({ state, label }) =>
  label ? capital(fillTemplate(words.resembles, { label })) : state ? STATES[state] : null;

/** Return the name of an event's kind, with its duration if it has one. @param {LogEvent} event */
export function eventName({ kind, duration_s }) {
  const name = words.events[kind];
  return duration_s ? fillTemplate(words.lasting, { name, seconds: fixed(duration_s, 1) }) : name;
}

/** Return an event's text, with a marked channel as the source names it. @param {LogEvent} event */
export const eventText = ({ kind, text }) => (kind.startsWith("mark_") ? ownNames(text) : text);

async function fetchFeatureNames() {
  const batch = pendingFeatures.splice(0);
  /** @type {string[] | null} */
  const names = await getJson(`/api/wording?${new URLSearchParams(batch.map((each) => ["feature", each]))}`);
  for (const [at, feature] of batch.entries()) {
    if (names) features.set(feature, names[at]);
    else features.delete(feature);
  }
  if (names) state.changed("state");
}

/**
 * Return a feature's name. It is blank until the server has answered, and the page is then drawn again.
 * @param {string} feature
 */
export function featureName(feature) {
  if (!features.has(feature)) {
    features.set(feature, "");
    if (pendingFeatures.push(feature) === 1) queueMicrotask(fetchFeatureNames);
  }
  return ownNames(features.get(feature) ?? "");
}
