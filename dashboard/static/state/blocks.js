// @ts-check
// The true blocks of a model's conditions, by the rules of streamer/conditions.py.

/** @param {string} text */
const plain = (text) =>
  text
    .replace(/^(Comment|Stimulus)\//, "")
    .trim()
    .replace(/\s+/g, " ")
    .toLowerCase();

/**
 * Return the start, end and class of each block. The next one or a new subject cuts it short.
 * @param {Iterable<import("./messages.js").LogEvent>} events
 * @param {string[]} classes
 * @param {number} end
 */
export function trueBlocks(events, classes, end) {
  const names = classes.map(plain);
  const edges = [...events]
    .map((event) => ({ ...event, side: event.kind === "marker" ? names.indexOf(plain(event.text)) : -1 }))
    .filter(({ side, kind, block }) => side >= 0 || kind === "new_subject" || block != null)
    .sort((a, b) => a.t - b.t || a.side - b.side);
  return edges
    .map(({ t, duration_s, side }, at) => [
      t,
      Math.min(duration_s > 0.02 ? t + duration_s : end, edges[at + 1]?.t ?? end, end),
      side,
    ])
    .filter(([from, to, side]) => side >= 0 && to > from);
}
