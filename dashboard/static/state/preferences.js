// @ts-check
// What the browser remembers of the viewer's choices. None of it reaches the analysis or the session.

const KEY = "eegwatch";

/**
 * @typedef {{ hideDecision?: boolean, full?: boolean, cleaned?: boolean, trends?: string[] | null,
 *   recentTrends?: boolean } & Partial<import("../traces/settings.js").TraceSettings>} Preferences
 * @typedef {() => Pick<Storage, "getItem" | "setItem">} OpenStorage Throws where storage is forbidden.
 */

/**
 * Return the stored preferences, or none where storage is forbidden or damaged.
 * @param {OpenStorage} storage
 * @returns {Preferences}
 */
export function load(storage) {
  try {
    return { ...JSON.parse(storage().getItem(KEY) ?? "{}") };
  } catch {
    return {};
  }
}

/**
 * Store only these changes, so that those of other tabs stand.
 * @param {OpenStorage} storage
 * @param {Preferences} changes
 */
export function save(storage, changes) {
  try {
    storage().setItem(KEY, JSON.stringify({ ...load(storage), ...changes }));
  } catch {
    // The choice then lasts as long as the page.
  }
}
