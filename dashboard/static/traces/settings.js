// @ts-check
// The traces' settings: what each may be, and how a key steps through it.

import { references } from "./montage.js";

/**
 * @typedef {Record<"sensitivity" | "span" | "highpass" | "lowpass" | "notch" | "rows", number> & { reference:
 *   string }} TraceSettings
 * @typedef {keyof TraceSettings} Setting
 * @typedef {import("../state/messages.js").Source | null} Source
 */

/** Each setting's choices. 0 means automatic, or off. @type {Record<Setting, (number | string)[]>} */
export const CHOICES = {
  sensitivity: [0, 2, 5, 10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000, 2000, 5000],
  span: [2, 5, 10, 20, 30],
  highpass: [0, 0.1, 0.3, 0.5, 1, 3, 5],
  lowpass: [0, 15, 30, 35, 40, 70],
  notch: [0, 50, 60],
  reference: ["recorded", "average", "bipolar"],
  rows: [0, 8, 16, 32, 64, 256],
};
export const SETTINGS = /** @type {Setting[]} */ (Object.keys(CHOICES));

/** @type {TraceSettings} */
const DEFAULTS = {
  sensitivity: 0,
  span: 10,
  highpass: 0.5,
  lowpass: 35,
  notch: 0,
  reference: "recorded",
  rows: 0,
};

/**
 * Return the choices that a source allows.
 * @param {Setting} name
 * @param {Source} source
 * @returns {unknown[]}
 */
export const allowedChoices = (name, source) =>
  name !== "reference" ? CHOICES[name] : source ? references(source) : [DEFAULTS.reference];

/**
 * Return the settings in force: those preferred, where the source allows them.
 * @param {Partial<TraceSettings>} preferred
 * @param {Source} source
 * @returns {TraceSettings}
 */
export function traceSettings(preferred, source) {
  const valid = SETTINGS.filter((name) => allowedChoices(name, source).includes(preferred[name]));
  return { ...DEFAULTS, ...Object.fromEntries(valid.map((name) => [name, preferred[name]])) };
}

/**
 * Return the next choice, or the one before, going round.
 * @param {unknown[]} choices
 * @param {unknown} now
 * @param {number} by
 */
export const nextChoice = (choices, now, by) => choices.at((choices.indexOf(now) + by) % choices.length);

/**
 * Return the nearest choice above a value or below it, if there is one.
 * @param {Setting} name
 * @param {number} now
 * @param {number} by
 */
export const adjacentValue = (name, now, by) =>
  CHOICES[name].filter((value) => value && by * (Number(value) - now) > 0).at(by > 0 ? 0 : -1);

/**
 * Return the rows of a page, when at most `most` of `count` fit one. Pages are of even size.
 * @param {number} count
 * @param {number} most
 * @param {number | null} wanted Goes round. Null is the page that has `row`.
 */
export function pageOf(count, most, wanted, row = 0) {
  const pages = Math.ceil(count / most);
  const size = Math.ceil(count / pages);
  const page = wanted === null ? Math.floor(Math.max(row, 0) / size) : ((wanted % pages) + pages) % pages;
  return { first: page * size, stop: Math.min((page + 1) * size, count), count, page };
}
