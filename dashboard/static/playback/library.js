// @ts-check
// A folder's recordings, with length, quality and decision. Each is a link to its review.

import { getJson } from "../connection.js";
import { badge, byId, html, onChoice, show } from "../dom.js";
import { clock } from "../format.js";
import { format } from "../state/address.js";
import { state } from "../store.js";
import { DISCLAIMER, outcome } from "../words.js";

/** @import { Library } from "../state/page.js" */

/**
 * @typedef {object} Row A recording, or one subject of a session.
 * @property {number} room
 * @property {string} name
 * @property {string | null} subject
 * @property {number} start_s
 * @property {number | null} duration_s
 * @property {number | null} usable
 * @property {string | null} state
 * @property {string | null} label
 * @property {boolean} simulated
 * @property {boolean} in_training_set
 * @property {boolean} vouched
 * @property {string | null} note
 * @property {boolean} done
 */

/** @typedef {{ rows: Row[], left_out: string[] }} Listing */

/** @type {Record<string, (row: Row) => string | number | null>} */
const COLUMNS = {
  Recording: (row) => row.name,
  Subject: (row) => row.subject,
  Length: (row) => row.duration_s,
  Usable: (row) => row.usable,
  // The order of the rows must not give a hidden decision away.
  Decision: (row) => outcome(row) && (state.preferences.hideDecision ? "Hidden" : outcome(row)),
};

/**
 * Compare two rows by the chosen column. An unknown value goes last, in either direction.
 * @param {Row} one
 * @param {Row} other
 */
function compare(one, other) {
  const { by, sign } = state.choices.order;
  const [a, b] = [one, other].map(COLUMNS[by]);
  if (a == null || b == null) return Number(a == null) - Number(b == null);
  return (
    sign * (typeof a === "string" ? a.localeCompare(String(b), undefined, { numeric: true }) : a - Number(b))
  );
}

/** @param {Row} row @param {string} key */
function line(row, key) {
  /** @param {string} kind @param {import("../dom.js").Child[]} content */
  const cell = (kind, ...content) => html("td", { class: kind }, ...content);
  const href = format({ room: row.room, key, start: row.start_s });
  const decision = COLUMNS.Decision(row);
  const unread = row.done && row.duration_s == null;
  const instead = !row.done
    ? "Analysing…"
    : unread
      ? row.note
      : html("span", { title: row.note ?? "" }, "No model");
  return html(
    "tr",
    {},
    cell("name", unread ? row.name : html("a", { href }, row.name), row.simulated && badge("Simulated")),
    cell("", row.subject),
    cell("number", row.duration_s != null && clock(row.duration_s)),
    cell("number", row.usable != null && `${Math.floor(100 * row.usable)}%`),
    cell(
      decision ? "" : "caption",
      decision ?? instead,
      decision && row.in_training_set && badge("Training recording", "caution"),
      decision && row.vouched && badge("Vouched for", "caution"),
    ),
  );
}

/** @param {Library} library */
function drawTable({ keys, listing }) {
  const [{ rows = [], left_out = [] }, { by, sign }] = [listing.answer ?? {}, state.choices.order];
  const followed = rows.some((row) => row.state === "following");
  const headings = Object.keys(COLUMNS).map((name) =>
    html(
      "th",
      { "aria-sort": name !== by ? "none" : sign > 0 ? "ascending" : "descending" },
      html("button", { value: name, "data-repeats": "" }, followed && name === "Decision" ? "Result" : name),
    ),
  );
  const lines = [...rows].sort(compare).map((row) => line(row, keys[row.room]));
  show(
    byId("library"),
    state.address.key !== null &&
      html("p", { class: "note", role: "status" }, "That recording is not in the folder now under review."),
    html(
      "section",
      { class: "card" },
      html("table", {}, html("thead", {}, html("tr", {}, headings)), html("tbody", {}, lines)),
    ),
    left_out.length > 0 &&
      html(
        "ul",
        { class: "note", "aria-label": "Left out" },
        left_out.map((reason) => html("li", {}, reason)),
      ),
    html("p", { class: "caption" }, `Usable is the share of a recording's windows. ${DISCLAIMER}`),
  );
}

/** @param {Library} library @param {boolean} everything */
export async function drawLibrary(library, everything) {
  const { listing } = library;
  if (everything) drawTable(library);
  if (state.lost || listing.answer?.rows.every((row) => row.done)) return;
  // A reconnection meanwhile gives a new library, with the same listing if the server is the same.
  if ((await listing.refresh(() => getJson("/api/recordings"))) && listing === state.library?.listing)
    drawTable(state.library);
}

onChoice("library", (by) => {
  const { order } = state.choices;
  state.choose({ order: { by, sign: by === order.by ? -order.sign : 1 } });
});
