// @ts-check
// What the page knows of one room, and what the viewer has chosen in it.

import { SignalBuffer } from "../traces/buffer.js";
import { Marking } from "./marking.js";
import { Poll } from "./poll.js";
import { bisect } from "./time.js";

/** @import { LogEvent, Moment, Player, RoomMessage, RoomState, Verdict, Windows } from "./messages.js" */

/**
 * @typedef {"live" | "replay" | "review"} Mode
 * @typedef {{ buffer: SignalBuffer, t_end: number, cursor: number }} PastTraces
 * @typedef {{ moment?: Moment, traces?: PastTraces, requests: Map<string, { key: string | null, busy: boolean
 *   }> }} Past
 */

const COLUMNS = /** @type {const} */ ([
  "index",
  "t_end",
  "p",
  "weight",
  "accumulated_p",
  "low",
  "high",
  "p_withheld",
  "state",
  "reason",
  "turn",
  "now",
]);
const OWN_MARKER = /^Marker (\d+)$/;

/** One room's state: the server's messages, then the cursor and the viewer's choices. */
export class Room {
  /** @type {Map<string, LogEvent>} */
  events = new Map();
  /** @type {SignalBuffer | null} */
  signal = null;
  /**
   * The newest verdict that has votes to show, and whose it is.
   * @type {{ verdict: Verdict, turn: number } | null}
   */
  evidence = null;
  /** The newest warning, until it is dismissed. @type {LogEvent | null} */
  warning = null;
  /** @type {Map<string, Poll<any>>} */
  #polls = new Map();

  /** The time on show, or null for the present. @type {number | null} */
  cursor = null;
  /** The markers that the Evoked view averages. @type {string[]} */
  evokedMarkers = [];
  /** What has been fetched of the time at the cursor. @type {Past} */
  past = { requests: new Map() };
  /** The time at which a frozen live room's traces end, while its session grows. @type {number | null} */
  frozenAt = null;
  /** The time that a review's server last reported. @type {number | null} */
  #serverTime = null;
  /**
   * The values that a replay's player was asked for, shown until it has had time to report them.
   * @type {Map<keyof Player, { value: number | boolean, until: number }>}
   */
  playerRequests = new Map();
  /** The marker or unusable stretch that the last move went to. @type {number | null} */
  landmark = null;
  /** The searches for a landmark that are under way, chained in order. */
  searchQueue = Promise.resolve();
  /** The time at which the slider is being held. @type {number | null} */
  sliderTime = null;
  /**
   * The timer that plays a review by moving its cursor, and its speed.
   * @type {{ timer: number | null, speed: number }}
   */
  reviewPlayer = { timer: null, speed: 1 };

  /** The chosen electrode. @type {string | null} */
  electrode = null;
  /**
   * The page of channels on show, or null for the one that has the chosen electrode.
   * @type {number | null}
   */
  tracePage = 0;
  /** The automatic scale's microvolts between rows, or 0 until there is signal. */
  automaticUv = 0;
  /** The subjects whose withheld probability the viewer has asked to see. @type {Set<string>} */
  revealedSubjects = new Set();
  /** The texts of the notices that were dismissed. @type {Set<string>} */
  dismissedNotices = new Set();
  /** The controls that were sent and not yet confirmed, with their timers. @type {Map<string, number>} */
  pendingControls = new Map();
  /** The highest number that the operator's markers have. */
  markerNumber = 0;
  marking = new Marking();

  /** @param {number} number @param {RoomState} state */
  constructor(number, state) {
    this.number = number;
    this.history_id = state.history_id;
    this.source = state.source;
    this.model = state.model;
    this.health = state.health;
    this.decision = state.decision;
    this.verdict = state.verdict;
    this.verdict_turn = state.verdict_turn;
    this.subjects = state.subjects;
    /** The windows, in time order. Of a moment that was played twice, only the one that counts. */
    this.windows = /** @type {Windows} */ ({
      ...Object.fromEntries(COLUMNS.map((name) => [name, []])),
      family_percents: (state.model?.families ?? []).map(() => /** @type {(number | null)[]} */ ([])),
    });
    this.apply({ type: "state", state });
  }

  /** @returns {Mode} */
  get mode() {
    return this.health.review ? "review" : this.health.player ? "replay" : "live";
  }

  /** Whether the viewer can go to another time. */
  get seekable() {
    return this.source !== null && (this.mode !== "live" || this.health.has_past);
  }

  /** A text that changes whenever the server may have computed more. */
  get progress() {
    const { t_now, state, behind_s, review } = this.health;
    return `${t_now} ${state} ${behind_s} ${this.verdict?.index} ${review?.analysed}`;
  }

  /** Return the poll that holds the latest answer of one of this room's routes. @param {string} name */
  poll(name) {
    const poll = this.#polls.get(name) ?? new Poll();
    this.#polls.set(name, poll);
    return poll;
  }

  /** Apply one of this room's messages. @param {RoomMessage} message */
  apply(message) {
    if (message.type === "state") this.#setState(message.state);
    else if (message.type === "health") this.health = message.health;
    else if (message.type === "decision") this.decision = message.decision;
    else if (message.type === "verdict") this.#addVerdict(message);
    else if (message.type === "windows") this.#addWindows(message.windows);
    else if (message.type === "event") this.#addEvent(message.event);
    else if (message.type === "events") for (const event of message.events) this.#addEvent(event);
    else if (message.type === "waveforms") this.signal?.add(message.waveforms);
    else if (message.type === "electrodes") this.signal?.addStates(message.electrodes);
    if (this.verdict?.p != null && this.verdict_turn !== null)
      this.evidence = { verdict: this.verdict, turn: this.verdict_turn };
  }

  /**
   * Take over the viewer's choices, when a change of marks has had a review analysed afresh.
   * @param {Room} old
   */
  continueFrom(old) {
    old.marking.setTable(this.marking.table);
    this.marking = old.marking;
    this.cursor = old.cursor;
    this.electrode = old.electrode;
    this.tracePage = old.tracePage;
    this.automaticUv = old.automaticUv;
    this.revealedSubjects = old.revealedSubjects;
    this.dismissedNotices = old.dismissedNotices;
    this.evokedMarkers = old.evokedMarkers;
    this.reviewPlayer.speed = old.reviewPlayer.speed;
    this.past.traces = old.past.traces;
    this.#serverTime = old.#serverTime;
  }

  /** Show this time, or the present for null. @param {number | null} t */
  moveCursor(t) {
    this.frozenAt =
      t === null || this.mode !== "live" ? null : Math.max(this.frozenAt ?? this.health.t_now, t);
    this.cursor = t;
    if (t === null) this.past = { requests: new Map() };
  }

  /**
   * Put the cursor where a held player or a review's server has been moved to. It also follows a replay
   * through an earlier subject's signal, over which the present decision must not stand.
   * @param {number | null} opening Where a review is to open instead.
   */
  followPlayer(opening) {
    const { player, has_past, revisiting } = this.health;
    if (!player || !this.source) return;
    if (this.mode === "replay") {
      const moved = player.held && !(Math.abs(player.t - (this.signal?.t_end ?? NaN)) < 0.5);
      const away = has_past && (moved || revisiting);
      if ((away ? player.t : null) !== this.cursor) this.moveCursor(away ? player.t : null);
    } else if (player.t !== this.#serverTime) {
      this.moveCursor(this.#serverTime === null ? (opening ?? player.t) : player.t);
      this.#serverTime = player.t;
    }
  }

  /** @param {RoomState} state */
  #setState({ marks, ...state }) {
    Object.assign(this, state);
    this.marking.setTable(marks);
    const rows = state.source && state.source.electrodes.length + state.source.auxiliary.length;
    if (rows && rows !== this.signal?.rows) this.signal = new SignalBuffer(rows);
  }

  /** @param {Extract<RoomMessage, { type: "verdict" }>} message */
  #addVerdict({ verdict, turn, counts, p_withheld }) {
    const { decision } = verdict;
    Object.assign(this, { verdict, decision, verdict_turn: turn });
    const votes = (this.model?.families ?? []).map((family) => verdict.families[family]);
    this.#addWindows({
      index: [verdict.index],
      t_end: [verdict.t_end],
      p: [verdict.p],
      weight: [verdict.weight],
      accumulated_p: [decision.p ?? null],
      low: [decision.interval?.[0] ?? null],
      high: [decision.interval?.[1] ?? null],
      state: [decision.state],
      reason: [verdict.usable ? null : (verdict.reason ?? "Unusable.")],
      turn: [turn],
      now: [verdict.now ?? null],
      counts: [counts],
      p_withheld: [p_withheld],
      family_percents: votes.map((p) => [p == null ? null : Math.round(100 * p)]),
    });
  }

  /**
   * Insert the windows that count, each in place of any earlier one at its time.
   * @param {Windows & { counts: boolean[] }} page
   */
  #addWindows(page) {
    const { windows } = this;
    const near = 0.499 * (this.source?.hop_s ?? 0);
    /** @type {unknown[][][]} */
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

  /** @param {LogEvent} event */
  #addEvent(event) {
    // A replay tells of a marker each time that it passes it.
    const again = event.kind === "marker" && this.mode !== "live";
    const key = JSON.stringify(again ? [event.t.toFixed(3), event.text] : event);
    // The source's own warnings are among the notices.
    const fresh = !this.events.has(key) && !this.source?.warnings.includes(event.text);
    if (event.kind === "warning" && fresh) this.warning = event;
    if (event.kind === "marker")
      this.markerNumber = Math.max(this.markerNumber, Number(OWN_MARKER.exec(event.text)?.[1] ?? 0));
    // What a seek passed over may be played later, so it is drawn as a line and not as a stretch.
    this.events.set(key, event.moved_to == null ? event : { ...event, duration_s: 0 });
  }
}
