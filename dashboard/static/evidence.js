// Each family's vote, and the features that weigh most.

import { at, ends } from "./decision.js";
import { askButton, disclosure } from "./disclosure.js";
import { byId, empty, html, show } from "./dom.js";
import { featureName } from "./feature-names.js";
import { bisect } from "./room.js";
import { chance, clock, familyName, fixed } from "./words.js";

const value = (text, kind = "") => html("span", { class: `value ${kind}` }, text);

/** A bar from the middle to a share of 1, and perhaps a dot at another. */
const bar = (share, dot) =>
  html(
    "div",
    { class: "bar" },
    share != null &&
      html("i", {
        class: share > 0.5 ? "positive" : "negative",
        style: { left: at(Math.min(share, 0.5)), width: at(Math.abs(share - 0.5)) },
      }),
    dot != null && html("span", { class: "needle", style: { left: at(dot) } }),
  );

function subjectMean({ windows, subject, cursor }, family) {
  const votes = windows.family_percents[family];
  const stop = bisect(windows.t_end, (cursor ?? Infinity) + 1e-6);
  let [sum, total] = [0, 0];
  for (let row = 0; row < stop; row++) {
    if (votes[row] == null || windows.turn[row] !== subject.turn) continue;
    sum += (windows.weight[row] * votes[row]) / 100;
    total += windows.weight[row];
  }
  return total ? sum / total : null;
}

export function drawEvidence(room) {
  const { model } = room;
  const withheld = disclosure(room) === "withheld";
  const verdict = !withheld && room.explained?.turn === room.subject.turn ? room.explained : null;
  show(
    byId("vote-time"),
    verdict && `Bars are the window to ${clock(verdict.t_end)}; dots are the subject's mean`,
  );
  if (!verdict) {
    const why = withheld
      ? "The model's output means nothing for this recording. "
      : "Waiting for a usable window.";
    for (const id of ["votes", "influences"]) show(byId(id), empty([why, withheld && askButton(room)]));
    return;
  }
  const heading = (...columns) => [
    html("span", {}),
    ends(model.classes),
    columns.map((name) => value(name, "caption")),
  ];
  const votes = model.families.map((family, column) => {
    const [p, mean] = [verdict.families[family], subjectMean(room, column)];
    return [
      html("span", { class: "name" }, familyName(family)),
      bar(p, mean),
      value(chance(p)),
      value(chance(mean)),
    ];
  });
  show(byId("votes"), heading("Window", "Subject mean").flat(), votes);

  const reach = Math.max(...verdict.influences.map(([, effect]) => Math.abs(effect))) || 1;
  const influences = verdict.influences.map(([feature, effect]) => [
    html("span", { class: "name", title: feature }, featureName(feature)),
    bar(0.5 + (0.48 * effect) / reach),
    value(`${effect > 0 ? "+" : ""}${fixed(effect, reach < 0.1 ? 3 : 2)}`),
    value(""),
  ]);
  if (influences.length) show(byId("influences"), heading("Effect", "").flat(), influences);
  else show(byId("influences"), empty("This model does not say which features weigh most."));
}
