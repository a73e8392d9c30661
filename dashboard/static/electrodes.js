// Which electrode to fix, and how.

import { byId, html, show, svg } from "./dom.js";
import { head, site } from "./head.js";

const ADVICE = {
  missing: "No samples. Check the link.",
  flat: "Check its lead and plug.",
  railed: "Reseat it and let it settle.",
  noisy: "Check contact and movement.",
  mains: "Add gel; check the ground.",
};
const NAMED_UP_TO = 32;

function electrode(name, position, radius, kind, problem, named) {
  const good = () => [
    svg("circle", { r: radius }),
    named && svg("text", { "font-size": 0.76 * radius }, name),
  ];
  const faulty = () => [
    svg("rect", { x: -17, y: -14.5, width: 34, height: 29, rx: 7 }),
    svg("text", { y: -5, "font-size": 10.5 }, name),
    svg("text", { class: "problem", y: 6, "font-size": problem.length > 6 ? 8 : 9.5 }, problem),
  ];
  const place = `translate(${site(position)})`;
  return svg(
    "g",
    { class: `electrode ${kind}`, transform: place },
    svg("title", {}, `${name}: ${problem ?? kind}`),
    problem ? faulty() : good(),
  );
}

export function drawElectrodes({ source, health, traces, verdict }, { lost }) {
  const { channels = [], positions = {}, interpolated = [] } = source ?? {};
  const problems = new Map(health.faults);
  const known = !lost && ["live", "ended"].includes(health.state) && (traces.length > 0 || verdict !== null);
  const placed = Object.keys(positions).sort((a, b) => problems.has(a) - problems.has(b));
  const radius = Math.min(13, 57 / Math.sqrt(placed.length));
  const kind = (name) =>
    problems.has(name) ? "faulty" : interpolated.includes(name) ? "interpolated" : known ? "good" : "unknown";
  show(
    byId("electrode-map"),
    head(
      "Electrode quality",
      null,
      placed.map((name) =>
        electrode(
          name,
          positions[name],
          radius,
          kind(name),
          problems.get(name),
          placed.length <= NAMED_UP_TO,
        ),
      ),
      source && !placed.length && svg("text", { class: "site" }, "These channels have no known sites"),
    ),
  );

  const summary = byId("electrode-summary");
  summary.className = !known ? "" : problems.size ? "bad" : "good";
  show(
    summary,
    !known
      ? "Not known"
      : problems.size
        ? `${problems.size} of ${channels.length} to fix`
        : `All ${channels.length - interpolated.length} good`,
  );

  const lines = Object.entries(ADVICE).map(([problem, advice]) => {
    const names = health.faults.filter((fault) => fault[1] === problem).map(([name]) => name);
    const who = names.length > 3 && names.length === channels.length ? "All" : names.join(", ");
    return names.length > 0 && html("li", {}, html("b", {}, `${who} ${problem}. `), advice);
  });
  show(
    byId("faults"),
    lines,
    interpolated.length > 0 &&
      html("li", {}, html("b", {}, `${interpolated.join(", ")} interpolated`), ", not recorded."),
  );
}
