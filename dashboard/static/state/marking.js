// @ts-check
// What is being marked in a review: the table's rows, the chosen tool, and the changes that can be undone.

/**
 * A mark is one row of the table. One with a channel and no duration marks that channel throughout.
 * @typedef {{ onset_s: number, duration_s: number, description: string, channel: string, further?: string[][]
 *   }} Mark
 * @typedef {{ rows: Mark[], file: string, refusal: string | null, revision: number }} MarksState
 * @typedef {{ remove: Mark[], add: Mark[] }} Change
 * @typedef {"bad" | "channel" | "condition"} Tool
 * @typedef {(change: Change) => Promise<MarksState>} Send
 */

/** Matches the description of a bad stretch. */
export const BAD = /^(Comment\/)?bad(?![a-z])/i;

/** @param {Mark} mark */
export const isBad = ({ channel, description }) =>
  Boolean(channel) || BAD.test(description) || description.startsWith("BAD");
/** Whether a mark covers a channel for the whole recording. @param {Mark} mark */
export const isThroughout = ({ channel, duration_s }) => Boolean(channel) && !duration_s;
/** @param {Mark} mark */
const keyOf = ({ onset_s, duration_s, description, channel }) =>
  JSON.stringify([onset_s, duration_s, description, channel]);
/** Round seconds to the millisecond. @param {number} t */
export const toMs = (t) => Math.round(1000 * t) / 1000;
/** Return a description as the table will hold it. @param {string} text */
export const tidyText = (text) => text.trim().replace(/\s+/g, " ").normalize();

/**
 * Return the times of a stretch between two moments in either order, cut to the signal.
 * @param {number} one
 * @param {number} other
 * @param {number[]} timeLimits
 */
export function stretchBetween(one, other, [start, end]) {
  const [from, to] = [one, other].map((t) => toMs(Math.min(Math.max(t, start), end))).sort((a, b) => a - b);
  return { onset_s: from, duration_s: toMs(to - from) };
}

/** The marks of one review, with the selection and the undo history. Changes are saved in order. */
export class Marking {
  /** The server's table of marks, or null outside a review. @type {MarksState | null} */
  table = null;
  /** @type {Tool} */
  tool = "bad";
  /** The name that the next condition gets. */
  condition = "";
  /**
   * The stretch that is being dragged, and the row that it replaces.
   * @type {{ mark: Mark, of: Mark | null } | null}
   */
  draft = null;
  /** The time at which a stretch was begun with the keyboard. @type {number | null} */
  keyboardStart = null;
  /** Why the last change was not saved. */
  error = "";
  /** How many changes are on their way. */
  saving = 0;
  /** @type {Change[]} */
  undoStack = [];
  /** @type {Change[]} */
  redoStack = [];
  /** @type {string | null} */
  #selected = null;
  #queue = Promise.resolve();

  get rows() {
    return this.table?.rows ?? [];
  }

  get writable() {
    return this.table !== null && !this.table.refusal;
  }

  /** @returns {Mark | null} */
  get selected() {
    return this.rows.find((mark) => keyOf(mark) === this.#selected) ?? null;
  }

  set selected(mark) {
    this.#selected = mark && keyOf(mark);
  }

  /**
   * Keep a table if it is newer, since a request's answer and a message may come in either order.
   * @param {MarksState | null | undefined} table
   */
  setTable(table) {
    if (table && table.revision > (this.table?.revision ?? -1)) this.table = table;
  }

  /**
   * Return the mark that the chosen tool makes of a stretch.
   * @param {{ onset_s: number, duration_s: number }} stretch
   * @param {string} channel
   * @returns {Mark}
   */
  newMark(stretch, channel) {
    const description = this.tool === "condition" ? tidyText(this.condition) || "condition" : "BAD";
    return { ...stretch, description, channel: this.tool === "channel" ? channel : "" };
  }

  /** Return the change that marks a channel throughout, or takes that off. @param {string} channel */
  channelToggle(channel) {
    const remove = this.rows.filter((mark) => mark.channel === channel && isThroughout(mark));
    return { remove, add: remove.length ? [] : [{ onset_s: 0, duration_s: 0, description: "BAD", channel }] };
  }

  /** Return the shortest stretch at a time, of all channels or of these. @param {number} t @param {string[]} names */
  at(t, names, slack_s = 0) {
    const over = this.rows.filter(
      (mark) =>
        !isThroughout(mark) &&
        (!mark.channel || names.includes(mark.channel)) &&
        mark.onset_s - slack_s <= t &&
        t <= mark.onset_s + mark.duration_s + slack_s,
    );
    return over.sort((a, b) => a.duration_s - b.duration_s)[0] ?? null;
  }

  /** Return the row after the selected one, or else after a time. @param {number} t @param {boolean} back */
  neighbour(t, back) {
    const [rows, { selected }] = [this.rows.toSorted((a, b) => a.onset_s - b.onset_s), this];
    if (selected) return rows.at((rows.indexOf(selected) + (back ? -1 : 1)) % rows.length) ?? null;
    const near = back ? rows.findLast((mark) => mark.onset_s <= t) : rows.find((mark) => mark.onset_s >= t);
    return near ?? rows.at(back ? -1 : 0) ?? null;
  }

  /**
   * Save a change, which is worked out only when those before it are saved.
   * @param {() => Change | null} plan
   * @param {Send} send
   */
  change(plan, send) {
    return this.#enqueue(async () => {
      const change = plan();
      if (!change) return;
      // Undoing a mark that was already there must not take that one away.
      const kept = new Set(this.rows.map(keyOf));
      for (const mark of change.remove) kept.delete(keyOf(mark));
      const effective = { remove: change.remove, add: change.add.filter((mark) => !kept.has(keyOf(mark))) };
      if (!effective.remove.length && !effective.add.length) return;
      await this.#save(effective, send);
      this.undoStack.push(effective);
      this.redoStack = [];
    });
  }

  /** Take back the last change, or with `again` the last undoing. @param {boolean} again @param {Send} send */
  undo(again, send) {
    return this.#enqueue(async () => {
      const [from, to] = again ? [this.redoStack, this.undoStack] : [this.undoStack, this.redoStack];
      const change = from.at(-1);
      if (!change) return;
      // One whose row was changed from outside can never be taken back, and must not block the rest.
      const present = new Set(this.rows.map(keyOf));
      if (!change.add.every((mark) => present.has(keyOf(mark)))) from.pop();
      const reverse = { remove: change.add, add: change.remove };
      await this.#save(reverse, send);
      if (from.at(-1) === change) from.pop();
      to.push(reverse);
    });
  }

  /** @param {Change} change @param {Send} send */
  async #save(change, send) {
    this.setTable(await send(change));
    this.selected = change.add[0] ?? null;
  }

  /** Run a save after those before it, and keep its error. @param {() => Promise<void>} work */
  #enqueue(work) {
    this.saving++;
    this.#queue = this.#queue.then(async () => {
      this.error = await work().then(
        () => "",
        (error) => error.message,
      );
      this.saving--;
    });
    return this.#queue;
  }
}
