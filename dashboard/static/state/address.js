// @ts-check
// The part of the page's address after the #, which names a room, a view and a moment.

export const VIEWS = [
  "monitor",
  "trends",
  "evidence",
  "spectrum",
  "connectivity",
  "microstates",
  "evoked",
  "cleaning",
  "log",
];

/**
 * @typedef {object} Address
 * @property {number | null} room Null for the overview, or for the only room.
 * @property {string | null} key Names one of a folder's recordings, whatever its number.
 * @property {string} view
 * @property {number | null} t The moment of a review.
 * @property {number | null} start Without `t`, a review opens on the first window from this time.
 */

/**
 * Return the address that a URL's fragment names. A field that is not valid is dropped.
 * @param {string} hash
 * @returns {Address}
 */
export function parse(hash) {
  const fields = new URLSearchParams(hash.replace(/^#/, ""));
  /** @param {string} name @param {RegExp} form */
  const number = (name, form) => (form.test(fields.get(name) ?? "") ? Number(fields.get(name)) : null);
  const [t, start] = ["t", "start"].map((name) => number(name, /^\d{1,12}(\.\d+)?$/));
  const view = VIEWS.find((name) => name === fields.get("view")) ?? VIEWS[0];
  return { room: number("room", /^\d+$/), key: fields.get("key"), view, t, start };
}

/** Return an address as a URL's fragment. @param {Partial<Address>} address */
export function format({ room, key, view, t, start }) {
  const times = { t: t && Number(t.toFixed(3)), start: start ? Number(start.toFixed(3)) : null };
  const known = Object.entries({ room, key, view, ...times }).filter(([, value]) => value != null);
  return `#${new URLSearchParams(known.map(([name, value]) => [name, String(value)]))}`;
}
