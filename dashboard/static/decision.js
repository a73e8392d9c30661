// @ts-check
// The decision: its state in words, the probability against its thresholds, and the reason.

import { badge, byId, html, onChoice, show, term } from "./dom.js";
import { capital, clock, fixed, probability } from "./format.js";
import { awaitsAnalysis, isDisclosed, subjectKey } from "./state/scene.js";
import { state } from "./store.js";
import { DISCLAIMER, featureName, outcome, ownNames, STATES, TRAINED, VOUCHED } from "./words.js";

/** @import { Decision, Pair } from "./state/messages.js" */
/** @import { Scene } from "./state/scene.js" */

/** @type {Decision} */
const WAITING = { state: "insufficient", reason: "Waiting for the first window.", clean_s: 0 };
const LOADING = "Its code is being compiled or loaded. The signal is kept, and is analysed next.";

/** Return a share of 1 as a CSS length. @param {number} p */
export const cssPercent = (p) => `${(100 * p).toFixed(2)}%`;

/** Return the two classes' names, for the ends of a gauge or a bar. @param {Pair} classes */
export const classLabels = ([negative, positive]) =>
  html(
    "div",
    { class: "ends" },
    html("span", { class: "negative", title: negative }, negative),
    html("span", { class: "positive", title: positive }, positive),
  );

/** Return the button that shows a probability that means nothing, or hides it again. @param {Scene} scene */
export const revealButton = ({ subject, disclosure }) =>
  html(
    "button",
    { class: "plain", value: subjectKey(subject) },
    disclosure === "shown" ? "Hide the probability" : "Show the probability anyway",
  );

/**
 * Return the list of the features that differ most from the training cohort.
 * @param {[string, number][]} list
 */
function deviations(list) {
  const lines = list.map(([feature, sd]) =>
    html("li", {}, `${featureName(feature)}: ${fixed(Math.abs(sd), 1)} SD ${sd > 0 ? "above" : "below"}`),
  );
  const open = byId("decision").querySelector("details[open]") ? "" : undefined;
  return html("details", { open }, html("summary", {}, "What differs most"), html("ul", {}, lines));
}

/**
 * Return the bar that shows a probability and its interval against the thresholds.
 * @param {Decision} decision
 * @param {Pair} classes
 */
function gauge({ p, interval, thresholds }, classes, title = "") {
  /** @param {string} name @param {Record<string, string | number>} style */
  const part = (name, style, text = "") => html("span", { class: name, style }, text);
  /** @param {number[]} group */
  const label = (group) =>
    part(
      "threshold",
      { left: cssPercent((group[0] + group[group.length - 1]) / 2) },
      group.map((one) => fixed(one)).join("  "),
    );
  const track = html(
    "div",
    { class: "track" },
    thresholds && [
      part("zone negative", { left: 0, width: cssPercent(thresholds[0]) }),
      part("zone positive", { right: 0, left: cssPercent(thresholds[1]) }),
      // Thresholds that are close together share one label.
      thresholds[1] - thresholds[0] < 0.12 ? label(thresholds) : thresholds.map((one) => label([one])),
    ],
    interval &&
      part("interval", { left: cssPercent(interval[0]), width: cssPercent(interval[1] - interval[0]) }),
    p != null && part("needle", { left: cssPercent(p) }),
  );
  const unlimited = title || (p == null ? "No thresholds yet" : "No label at this error rate");
  const limits = thresholds
    ? `Decides below ${fixed(thresholds[0])} or above ${fixed(thresholds[1])}`
    : unlimited;
  return html(
    "div",
    { class: "gauge", role: "img", "aria-label": limits, title: limits },
    track,
    classLabels(classes),
  );
}

/** @param {Decision} decision @param {string} positive */
function figures({ p, interval, clean_s }, positive) {
  /** @param {string} name @param {string} value */
  const figure = (name, value, title = name) => term(name, value, "", title);
  return html(
    "dl",
    { class: "figures" },
    figure("Probability", probability(p), positive && `Of the ${positive} group`),
    figure("Interval", interval ? interval.map((end) => fixed(end)).join("–") : "–"),
    figure("Clean signal", clean_s < 1000 ? `${Math.round(clean_s)} s` : clock(clean_s)),
  );
}

/**
 * Return the heading, headline and condition of a model of conditions.
 * @param {Scene} scene
 * @param {Decision} decision
 */
function conditionHeadline({ newest, cursor, health }, { state, paused }) {
  const live = cursor === null && health.state === "live";
  const title = live || !newest ? "Condition now" : `Condition at ${clock(newest.t_end)}`;
  const label = paused ? null : newest?.now;
  const none = paused ? "Paused" : !newest ? "No window yet" : newest.usable ? "Unclear" : "Unusable window";
  return { title, label, headline: state === "following" ? capital(label ?? none) : null };
}

/**
 * Return the decision as a room's card shows it, or with a line on the `signal` as the overview's tile does.
 * @param {Scene} scene
 * @param {HTMLElement} [signal]
 */
export function decisionBlock(scene, signal) {
  const { source, model, disclosure } = scene;
  const [now, classes] = [scene.decision ?? WAITING, model?.classes ?? /** @type {Pair} */ (["", ""])];
  const moment = scene.cursor === null ? null : scene.room.past.moment;
  const analysing = now.state === "insufficient" && scene.mode === "review" && (moment?.pending ?? true);
  const loading = awaitsAnalysis(scene);
  const pending = loading ? "Analysis loading…" : analysing ? "Analysing…" : null;
  const decided = now.state === "decided";
  const condition = model?.follows ? conditionHeadline(scene, now) : null;
  const label = condition ? condition.label : now.label;
  const side = !label ? "" : label === classes[1] ? "positive" : "negative";
  return html(
    "div",
    { class: "decision", "data-state": now.state },
    html(
      "div",
      { class: "state" },
      html(
        "h2",
        {},
        condition?.title ?? (!source ? "No decision" : decided ? STATES.decided : "Decision withheld"),
      ),
      now.paused && !condition && badge("Paused", "caution", "Windows are not being added to the decision"),
      source?.simulated && badge("Simulated", "", "This signal comes from no person"),
      source?.in_training_set && badge("Training recording", "caution", TRAINED),
      source?.vouched && badge("Vouched for", "caution", VOUCHED),
    ),
    html(
      "div",
      {},
      html(
        "p",
        { class: `headline ${side}` },
        !source ? "No source yet" : (pending ?? condition?.headline ?? outcome(now)),
      ),
      html(
        "p",
        { class: "reason" },
        !source ? "Nothing has been analysed." : loading ? LOADING : ownNames(now.reason.replaceAll("`", "")),
      ),
    ),
    !signal && now.deviations?.length ? deviations(now.deviations) : null,
    disclosure === "shown" &&
      (condition
        ? gauge({ ...now, p: scene.newest?.p }, classes, "This window's probability")
        : [gauge(now, classes), !loading && figures(now, classes[1])]),
    signal ?? (scene.meaningless && revealButton(scene)),
    html("p", { class: "disclaimer" }, DISCLAIMER),
  );
}

/** @param {Scene} scene */
export function drawDecision(scene) {
  byId("decision").hidden = !isDisclosed(scene);
  show(byId("decision"), isDisclosed(scene) && decisionBlock(scene));
}

for (const id of ["decision", "evidence"]) {
  onChoice(id, (subject) => {
    const revealedSubjects = state.room?.revealedSubjects;
    if (!revealedSubjects?.delete(subject)) revealedSubjects?.add(subject);
    state.changed("state");
  });
}
