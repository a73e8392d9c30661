// @ts-check
// The Evidence view: each family's vote, and the features that weigh most.

import { classLabels, cssPercent, revealButton } from "./decision.js";
import { byId, empty, html, show } from "./dom.js";
import { clock, fixed, probability } from "./format.js";
import { subjectMean } from "./state/scene.js";
import { familyName, featureName } from "./words.js";

/** @param {string} text */
const value = (text, kind = "") => html("span", { class: `value ${kind}` }, text);

/**
 * Return a bar from the middle to a share of 1, and perhaps a dot at another.
 * @param {number | undefined} share
 * @param {number | null} dot
 */
const bar = (share, dot = null) =>
  html(
    "div",
    { class: "bar" },
    share != null &&
      html("i", {
        class: share > 0.5 ? "positive" : "negative",
        style: { left: cssPercent(Math.min(share, 0.5)), width: cssPercent(Math.abs(share - 0.5)) },
      }),
    dot !== null && html("span", { class: "needle", style: { left: cssPercent(dot) } }),
  );

/** @param {import("./state/scene.js").Scene} scene */
export function drawEvidence(scene) {
  const { model, disclosure } = scene;
  const verdict = disclosure === "shown" ? scene.evidence : null;
  show(
    byId("vote-time"),
    verdict &&
      `Bars are the window to ${clock(verdict.t_end)}${model?.follows ? "" : "; dots are the subject's mean"}`,
  );
  if (!verdict || !model) {
    const why = () =>
      disclosure === "withheld"
        ? ["The model's output means nothing for this recording. ", revealButton(scene)]
        : "Waiting for a window that counts.";
    for (const id of ["votes", "influences"]) show(byId(id), empty(why()));
    return;
  }
  /** @param {string[]} columns */
  const heading = (...columns) => [
    html("span", {}),
    classLabels(model.classes),
    ...columns.map((name) => value(name, "caption")),
  ];
  const votes = model.families.map((family, column) => {
    const [p, mean] = [verdict.families[family], subjectMean(scene, column)];
    return [
      html("span", { class: "name" }, familyName(family)),
      bar(p, mean),
      value(probability(p)),
      value(model.follows ? "" : probability(mean)),
    ];
  });
  show(byId("votes"), heading("Window", model.follows ? "" : "Subject mean"), votes);

  const peak = Math.max(...verdict.influences.map(([, effect]) => Math.abs(effect))) || 1;
  const influences = verdict.influences.map(([feature, effect]) => [
    html("span", { class: "name", title: feature }, featureName(feature)),
    bar(0.5 + (0.48 * effect) / peak),
    value(`${effect > 0 ? "+" : ""}${fixed(effect, peak < 0.1 ? 3 : 2)}`),
    value(""),
  ]);
  if (influences.length) show(byId("influences"), heading("Effect", ""), influences);
  else show(byId("influences"), empty("This model does not say which features weigh most."));
}
