// What the page knows of one room. Windows are kept as columns, which is how uPlot takes them.

import { SignalBuffer } from "./traces/buffer.js";

const COLUMNS = ["index", "t_end", "p", "weight", "accumulated_p", "low", "high", "state", "reason", "turn"];

/** Return the first row whose value is at least this one. */
export function bisect(column, value) {
  let [low, high] = [0, column.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (column[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Room {
  constructor(number, state) {
    Object.assign(this, {
      number,
      // The time on show, or null for the present, and what the server has said of it.
      cursor: null,
      past: {},
      events: new Map(),
      signal: null,
      explained: null,
      warning: null,
    });
    this.windows = Object.fromEntries(COLUMNS.map((name) => [name, []]));
    this.windows.family_percents = (state.model?.families ?? []).map(() => []);
    this.apply("state", state);
  }

  /** The subject on show. The server says who each is, and whose each window is. */
  get subject() {
    return this.moment?.subject ?? this.subjects.at(-1);
  }

  apply(type, body, place) {
    if (type === "state") this.#setState(body);
    else if (type === "health" || type === "decision") this[type] = body;
    else if (type === "verdict") this.#addVerdict(body, place);
    else if (type === "windows") this.#addWindows(body);
    else if (type === "event") this.#addEvent(body);
    else if (type === "events") body.forEach((event) => this.#addEvent(event));
    else if (type === "waveforms") this.signal?.add(body);
    else if (type === "electrodes") this.signal?.addStates(body);
    // The newest verdict that has votes to show.
    if (this.verdict?.p != null && this.verdict_turn !== null)
      this.explained = { ...this.verdict, turn: this.verdict_turn };
  }

  #setState(state) {
    Object.assign(this, state);
    const rows = state.source && state.source.electrodes.length + state.source.auxiliary.length;
    if (rows && rows !== this.signal?.rows) this.signal = new SignalBuffer(rows);
  }

  #addVerdict(verdict, { turn, counts }) {
    const { decision } = verdict;
    Object.assign(this, { verdict, decision, verdict_turn: turn });
    const [low, high] = decision.interval ?? [null, null];
    const reason = verdict.usable ? null : (verdict.reason ?? "Unusable.");
    const row = { ...verdict, reason, accumulated_p: decision.p, low, high, state: decision.state, turn };
    const votes = (this.model?.families ?? []).map((family) => verdict.families[family]);
    this.#addWindows({
      ...Object.fromEntries(COLUMNS.map((name) => [name, [row[name]]])),
      counts: [counts],
      family_percents: votes.map((p) => [p == null ? null : Math.round(100 * p)]),
    });
  }

  /** Rows are in the order of time. Of a moment that is replayed, they hold the window that counts. */
  #addWindows(page) {
    const { windows } = this;
    const near = 0.499 * (this.source?.hop_s ?? 0);
    const pairs = [
      ...COLUMNS.map((name) => [windows[name], page[name]]),
      ...page.family_percents.map((votes, family) => [windows.family_percents[family], votes]),
    ];
    page.t_end.forEach((t, at) => {
      if (!page.counts[at]) return;
      const row = bisect(windows.t_end, t - near);
      const again = windows.t_end[row] <= t + near;
      for (const [column, values] of pairs) {
        if (again || row === column.length) column[row] = values[at];
        else column.splice(row, 0, values[at]);
      }
    });
  }

  #addEvent(event) {
    // A replay tells of a marker each time that it passes it.
    const again = event.kind === "marker" && this.health.player;
    const key = JSON.stringify(again ? [event.t.toFixed(3), event.text] : event);
    // The source's own warnings are among the notices.
    const fresh = !this.events.has(key) && !this.source?.warnings.includes(event.text);
    if (event.kind === "warning" && fresh) this.warning = event;
    // What a seek passed over may be played later, so it is drawn as a line and not as a stretch.
    this.events.set(key, event.moved_to == null ? event : { ...event, duration_s: 0 });
  }
}
