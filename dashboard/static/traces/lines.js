// @ts-check
// The traces' values: referenced, filtered, and measured for their scale.

import { design, filter } from "./filters.js";
import { derive } from "./montage.js";

/**
 * @typedef {{ label: string, names: string[], kind: string, unit?: string }} Row
 * @typedef {{ t_start: number, sfreq: number, values: Float64Array }} Piece
 * @typedef {Row & { pieces: Piece[], mean: number, spread: number, peak: number }} Line
 */

/** Signal before the span, in which the filters settle. */
export const LEAD_IN_S = 8;
/** How far a trace may swing into its neighbours' rows before it is clipped. */
export const CLIP_ROWS = 2;

const ROW_SDS = 7;
const UNFIT_FOR_AVERAGE = ["marked", "missing", "railed", "flat", "noisy"];

/** Return 1, 2 or 5 times a power of ten. @param {number} value */
export function round125(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return Number((decade * ([1, 2, 5].find((step) => step * 1.5 >= value / decade) ?? 10)).toPrecision(4));
}

/** Return the mean, the mean distance from it and the furthest from it. @param {Piece[]} pieces */
function measure(pieces) {
  let [sum, count, spread, peak] = [0, 0, 0, 0];
  for (const { values } of pieces) {
    for (const value of values) {
      if (!Number.isFinite(value)) continue;
      sum += value;
      count++;
    }
  }
  const mean = sum / count || 0;
  for (const { values } of pieces) {
    for (const value of values) {
      const distance = Number.isFinite(value) ? Math.abs(value - mean) : 0;
      spread += distance;
      if (distance > peak) peak = distance;
    }
  }
  return { mean, spread: spread / count || 0, peak };
}

/**
 * Return the microvolts between rows that suit the median channel, or those used so far if they still do.
 * @param {Line[]} lines
 * @param {number} uv
 */
export function automaticScale(lines, uv) {
  const spreads = lines.filter((line) => line.kind === "eeg" && line.spread > 0).map((line) => line.spread);
  const wanted = 1.25 * ROW_SDS * spreads.sort((a, b) => a - b)[spreads.length >> 1];
  return wanted && !(wanted > uv / 1.8 && wanted < uv * 1.8) ? round125(wanted) : uv;
}

/** @param {Line} line @param {number} uv Between rows. */
export const isClipped = (line, uv) => line.kind === "eeg" && line.peak > CLIP_ROWS * uv;

/**
 * Return each row with its filtered pieces between two times.
 * @param {import("./buffer.js").SignalBuffer} buffer
 * @param {{ electrodes: string[] }} source
 * @param {Row[]} rows
 * @param {import("./settings.js").TraceSettings} settings
 * @param {number} from
 * @param {number} to
 * @returns {Line[]}
 */
export function linesOf(buffer, source, rows, settings, from, to) {
  /** @type {import("../state/messages.js").ElectrodeStates[]} */
  const states = buffer.states.filter(({ t_end }) => t_end > from - LEAD_IN_S);
  const faults = states
    .flatMap((each) => each.faults)
    .filter(([, problem]) => UNFIT_FOR_AVERAGE.includes(problem));
  const faulty = new Set(faults.map(([name]) => name));
  const good = source.electrodes.flatMap((name, at) => (faulty.has(name) ? [] : at));
  /** @type {Piece[][]} */
  const pieces = rows.map(() => []);
  for (const stretch of buffer.stretches(from - LEAD_IN_S, to)) {
    const { t_start, sfreq } = stretch;
    const [sections, first] = [design(settings, sfreq), Math.max(Math.ceil((from - t_start) * sfreq), 0)];
    for (const [row, values] of derive(stretch, rows, good).entries()) {
      if (rows[row].kind !== "trigger") filter(values, sections);
      pieces[row].push({ t_start: t_start + first / sfreq, sfreq, values: values.subarray(first) });
    }
  }
  return rows.map((row, at) => ({ ...row, pieces: pieces[at], ...measure(pieces[at]) }));
}
