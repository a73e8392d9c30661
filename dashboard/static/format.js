// @ts-check
// How numbers and times are written.

/** @typedef {number | null | undefined} Optional */

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
/** @param {string} text */
export const sentence = (text) => capital(text).replace(/\.?$/, ".");
/** @param {Optional} value */
export const fixed = (value, decimals = 2) =>
  value == null ? "–" : value.toFixed(decimals).replace("-", "−");
/** Write a probability. It never rounds to 0 or 1, which would claim certainty. @param {Optional} p */
export const probability = (p) => (p == null ? "–" : p >= 0.995 ? ">0.99" : p < 0.005 ? "<0.01" : fixed(p));
/** Write a number to so many significant digits. @param {number} value */
export const significant = (value, digits = 4) => String(Number(value.toPrecision(digits)));
/** @param {Optional} share */
export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);

/**
 * Return an axis's ticks: the multiples of `step` in its range, or its ends if there are fewer than two.
 * @param {number} min
 * @param {number} max
 * @param {number} step
 */
export function axisTicks(min, max, step) {
  const first = Math.ceil(min / step - 1e-9);
  const length = Math.floor(max / step + 1e-9) - first + 1;
  return length > 1 ? Array.from({ length }, (_, at) => (first + at) * step) : [min, max];
}

/** Write seconds as m:ss, or h:mm:ss. @param {number} seconds */
export function clock(seconds) {
  const whole = Math.round(Math.max(seconds, 0));
  const [hour, minute] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  /** @param {number} number */
  const two = (number) => String(number).padStart(2, "0");
  return `${hour ? `${hour}:${two(minute)}` : minute}:${two(whole % 60)}`;
}

/** As `clock`, to a tenth of a second, which tells close markers apart. @param {number} seconds */
export function fineClock(seconds) {
  const tenths = Math.round(10 * Math.max(seconds, 0));
  return `${clock(Math.floor(tenths / 10))}.${tenths % 10}`;
}

/** @param {number} count */
export function bytes(count) {
  const power = Math.min(Math.max(Math.floor(Math.log10(count) / 3), 2), 4);
  const size = count / 1000 ** power;
  return `${size.toFixed(size < 10 ? 1 : 0)} ${["MB", "GB", "TB"][power - 2]}`;
}
