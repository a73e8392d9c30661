// @ts-check
// A room at the moment on show, with how much of its decision may be seen. Every panel is drawn from this.

import { bisect } from "./time.js";

/** @import { Decision, Fault, Health, LogEvent, Model, Pair } from "./messages.js" */
/** @import { Source, Subject, Verdict, Windows } from "./messages.js" */
/** @import { Mode, Room } from "./room.js" */

/**
 * A decision is "absent" with no model, "hidden" by the operator, or "withheld" where its probability means
 * nothing.
 * @typedef {"absent" | "hidden" | "withheld" | "shown"} Disclosure
 */

/**
 * @typedef {object} Scene
 * @property {Room} room
 * @property {Mode} mode
 * @property {boolean} lost Whether the server is out of reach.
 * @property {Source | null} source
 * @property {Model | null} model
 * @property {Health} health The present one, whatever the cursor.
 * @property {Windows} windows
 * @property {Map<string, LogEvent>} events
 * @property {Subject[]} subjects
 * @property {number | null} cursor
 * @property {number | null} playhead The cursor, or else where a replay has come to.
 * @property {Subject} subject
 * @property {Decision | null} decision
 * @property {Verdict | null} evidence The subject's newest verdict that has votes.
 * @property {Verdict | null} newest The subject's window that ends at this moment.
 * @property {Fault[]} faults
 * @property {Pair[]} bridges
 * @property {boolean} checked Whether the electrodes' state is known.
 * @property {boolean} meaningless
 * @property {Disclosure} disclosure
 */

/** How long an electrode's fault is shown, so that a brief one can be read. */
export const FAULT_SHOWN_S = 1.5;

/** Return a subject's key in a room's `revealedSubjects`. @param {Subject} subject */
export const subjectKey = ({ turn, start_s }) => (turn === null ? `from ${start_s}` : `turn ${turn}`);

/** Whether anything is said of the decision. @param {Scene} scene */
export const isDisclosed = ({ disclosure }) => disclosure === "shown" || disclosure === "withheld";

/** Whether the decision lacks signal only because the analysis has not begun. @param {Scene} scene */
export const awaitsAnalysis = ({ health, decision, newest }) =>
  health.loading && !newest && (!decision || (decision.state === "insufficient" && !decision.clean_s));

/** Return the parts of a scene that depend on the moment, for the present. @param {Room} room */
function presentOf({ subjects, decision, evidence, health, signal, verdict, verdict_turn }) {
  const subject = subjects[subjects.length - 1];
  return {
    subject,
    decision,
    evidence: evidence?.turn === subject.turn ? evidence.verdict : null,
    newest: verdict_turn === subject.turn ? verdict : null,
    faults: health.faults,
    bridges: health.bridges,
    checked: Boolean(signal?.states.length || verdict),
    unfamiliar: false,
  };
}

/** Return the same parts for the time at the cursor. @param {Room} room */
function pastOf(room) {
  const { moment } = room.past;
  if (!moment) {
    // A review's present is its end, which must not stand in for a moment that has yet to come.
    const subject = { turn: null, code: "", start_s: 0, end_s: null, state: null, label: null };
    const unfamiliar = Boolean(room.decision?.p_withheld);
    const blank = room.mode === "review" && { subject, decision: null, evidence: null, unfamiliar };
    return { ...presentOf(room), newest: null, faults: [], bridges: [], checked: false, ...blank };
  }
  const { t, verdict, decision, subject } = moment;
  const states = moment.electrodes.filter(({ t_end }) => t_end <= t + 1e-3 && t_end > t - FAULT_SHOWN_S);
  // A moment with no window of its own says nothing of whether its subject's probability may be shown.
  const p_withheld = decision?.p_withheld || (!verdict && room.decision?.p_withheld);
  return {
    subject,
    decision: decision ? { ...decision, p_withheld } : room.decision,
    evidence: verdict?.p == null ? null : verdict,
    newest: verdict,
    faults: [...new Map(states.flatMap((each) => each.faults))],
    bridges: states.at(-1)?.bridges ?? [],
    checked: states.length > 0 || verdict !== null,
    unfamiliar: Boolean(subject.p_withheld || verdict?.decision.p_withheld),
  };
}

/**
 * Return the scene of a room at a cursor, or at the present for null.
 * @param {Room} room
 * @param {{ lost: boolean, hidden: boolean, cursor: number | null }} viewer
 * @returns {Scene}
 */
export function sceneOf(room, { lost, hidden, cursor }) {
  const { mode, source, model, health, windows, events, subjects } = room;
  const { unfamiliar, ...moment } = cursor === null ? presentOf(room) : pastOf(room);
  const meaningless = Boolean(
    unfamiliar || moment.decision?.p_withheld || moment.decision?.state === "unfamiliar",
  );
  const withheld = meaningless && !room.revealedSubjects.has(subjectKey(moment.subject));
  const disclosure = source && !model ? "absent" : hidden ? "hidden" : withheld ? "withheld" : "shown";
  const playhead = cursor ?? (mode === "live" ? null : health.t_now);
  const constant = { room, mode, lost, source, model, health, windows, events, subjects };
  // A paused window's votes mean nothing, and nor do those of one that is nobody's.
  const row = moment.evidence ? bisect(windows.t_end, moment.evidence.t_end - 1e-6) : -1;
  const idle = !meaningless && windows.t_end[row] === moment.evidence?.t_end && windows.p_withheld[row];
  if (idle) moment.evidence = null;
  return { ...constant, ...moment, cursor, playhead, meaningless, disclosure };
}

/**
 * Return a column of the windows, with null for each value that may not be seen: one that is nobody's and,
 * until its subject is revealed, one that is withheld or whose subject ended so.
 * @param {Scene} scene
 * @param {(number | null)[]} column
 * @param {boolean} alone Leaves out every subject but the one on show.
 */
export function disclosedColumn(
  { room, disclosure, windows, subject, subjects, cursor },
  column,
  alone = false,
) {
  const over = cursor === null ? subjects.slice(0, -1) : subjects;
  const revealedSubjects = subjects.map((each) => room.revealedSubjects.has(subjectKey(each)));
  return column.map((value, row) => {
    const turn = windows.turn[row];
    if (disclosure !== "shown" || turn === null || (alone && turn !== subject.turn)) return null;
    return (windows.p_withheld[row] || over[turn]?.p_withheld) && !revealedSubjects[turn] ? null : value;
  });
}

/**
 * Return one family's mean vote on the subject, up to the cursor.
 * @param {Scene} scene
 * @param {number} family
 */
export function subjectMean({ windows, subject, cursor, model }, family) {
  if (model?.follows) return null;
  const stop = bisect(windows.t_end, (cursor ?? Infinity) + 1e-6);
  let [sum, total] = [0, 0];
  for (let row = 0; row < stop; row++) {
    const percent = windows.family_percents[family][row];
    if (percent == null || windows.turn[row] !== subject.turn) continue;
    sum += (windows.weight[row] * percent) / 100;
    total += windows.weight[row];
  }
  return total ? sum / total : null;
}
