// @ts-check
// The Electrodes card: each one's state, on the head or in a list, and advice on its fault.

import { sendControl } from "./controls.js";
import { button, byId, html, show, svg } from "./dom.js";
import { head, headPoint } from "./head.js";
import { toggleChannel } from "./marking/saving.js";
import { showView, state } from "./store.js";
import { toast } from "./toast.js";
import { addTrend } from "./trends/chosen.js";
import { searchFor } from "./trends/search.js";
import { ownNames, problemName } from "./words.js";

/** @import { Scene } from "./state/scene.js" */

const ADVICE = {
  missing: "No samples. Check the link.",
  flat: "Check the lead and the plug.",
  railed: "Reseat, and let the signal settle.",
  noisy: "Check contact and movement.",
  bridged: "Wipe away the gel between neighbours.",
  mains: "Add gel; check the ground.",
  marked: "Left out of the features.",
};
const NAMED_UP_TO = 70;
const LABELLED_UP_TO = 21;
const FEW = 32;
const LABEL = { width: 34, height: 29 };

const select = byId("electrode-choice", HTMLSelectElement);

/** Whether labels that name their problem would cover each other at these sites. @param {number[][]} sites */
const collide = (sites) =>
  sites.some(([x, y], at) =>
    sites.slice(0, at).some(([u, v]) => Math.abs(x - u) < LABEL.width && Math.abs(y - v) < LABEL.height),
  );

/**
 * Return one of `count` electrodes on the head.
 * @param {string} name
 * @param {number} count
 * @param {string} [problem] To be written on it.
 */
function disc(name, count, problem) {
  if (problem) {
    return [
      svg("rect", { x: -LABEL.width / 2, y: -LABEL.height / 2, ...LABEL, rx: 7 }),
      svg("text", { y: -5, "font-size": 10.5 }, name),
      svg("text", { class: "problem", y: 6, "font-size": problem.length > 5 ? 8 : 9.5 }, problem),
    ];
  }
  const radius = Math.min(13, 55 / Math.sqrt(count));
  const size = Math.min(0.76, 2.5 / name.length) * radius;
  return [svg("circle", { r: radius }), count <= NAMED_UP_TO && svg("text", { "font-size": size }, name)];
}

/** @param {Scene} scene @param {Map<string, string>} problems @param {(name: string) => string} kindOf */
function drawHead({ source, bridges }, problems, kindOf) {
  const positions = source?.positions ?? {};
  const placed = Object.keys(positions).sort((a, b) => Number(problems.has(a)) - Number(problems.has(b)));
  const labelled =
    placed.length <= LABELLED_UP_TO &&
    !collide(placed.filter((name) => problems.has(name)).map((name) => headPoint(positions[name])));
  const electrodes = placed.map((name) => {
    const [kind, problem] = [kindOf(name), problems.get(name)];
    return svg(
      "g",
      {
        class: `electrode ${kind}`,
        transform: `translate(${headPoint(positions[name])})`,
        "data-name": name,
      },
      svg("title", {}, `${ownNames(name)}: ${problem ? problemName(problem) : kind.split(" ")[0]}`),
      disc(ownNames(name), placed.length, labelled ? problem : undefined),
    );
  });
  const lines = bridges
    .filter((pair) => pair.every((name) => Object.hasOwn(positions, name)))
    .map((pair) =>
      svg("path", { class: "bridge", d: `M${pair.map((name) => headPoint(positions[name])).join("L")}` }),
    );
  byId("electrode-map").hidden = Boolean(source) && !placed.length;
  show(byId("electrode-map"), head("Electrode quality", null, lines, electrodes));
}

/** Return a line for each problem, which names every electrode that has it. @param {Scene} scene */
function advice({ faults, bridges, source, model }) {
  /** @param {string} who @param {string} what */
  const line = (who, what) => html("li", {}, html("b", {}, ownNames(who)), what);
  const lines = Object.entries(ADVICE).map(([problem, text]) => {
    const names = faults.filter((fault) => fault[1] === problem).map(([name]) => name);
    const pairs = problem === "bridged" ? bridges : [];
    const parts = [
      ...pairs.map((pair) => pair.join(" and ")),
      ...names.filter((name) => !pairs.flat().includes(name)),
    ];
    const all = !pairs.length && names.length > 3 && names.length === source?.electrodes.length;
    return parts.length > 0 && line(`${all ? "All" : parts.join(", ")} ${problemName(problem)}. `, text);
  });
  const interpolated = source?.interpolated.join(", ");
  const used = (/** @type {string} */ name) =>
    model && source?.channels.includes(name) && !source.interpolated.includes(name);
  const needed = faults
    .flatMap(([name, problem]) => (problem === "marked" && used(name) ? name : []))
    .join(", ");
  return [
    needed && line(`The model needs ${needed}. `, "No window is usable while that is marked."),
    ...lines,
    interpolated && line(`${interpolated} interpolated`, " for the model."),
  ];
}

/** @param {Scene} scene @param {Map<string, string>} problems */
function drawActions({ room, source, mode, lost, cursor, health }, problems) {
  byId("electrode-actions").hidden = !source;
  if (!source) return;
  const { electrode, pendingControls } = room;
  show(
    select,
    html("option", { value: "" }, "Electrode"),
    source.electrodes.map((name) => html("option", { value: name }, ownNames(name))),
  );
  select.value = electrode ?? "";
  button("electrode-trend").disabled = !electrode;
  const takesMarks = !lost && cursor === null && ["live", "stale"].includes(health.state);
  const reviewing = mode === "review";
  const marked = reviewing
    ? room.marking.channelToggle(electrode ?? "").remove.length > 0
    : problems.get(electrode ?? "") === "marked";
  Object.assign(button("electrode-mark"), {
    disabled:
      !electrode || (reviewing ? !room.marking.writable : !takesMarks || source.bads.includes(electrode)),
    value: marked ? "mark_good" : "mark_bad",
  });
  byId("electrode-mark").setAttribute(
    "aria-busy",
    String(pendingControls.has("mark_bad") || pendingControls.has("mark_good")),
  );
  show(byId("electrode-mark"), marked ? "Unmark" : "Mark bad");
}

/** @param {Scene} scene @param {boolean} everything */
export function drawElectrodes(scene, everything) {
  const { room, source, health, faults, bridges } = scene;
  const { electrodes = [], positions = {} } = source ?? {};
  const problems = new Map(faults);
  const known = !scene.lost && ["live", "ended"].includes(health.state) && scene.checked;
  // Hundreds of electrodes are slow to compare, and they seldom change.
  const now = JSON.stringify([
    health.state,
    faults,
    bridges,
    known,
    scene.cursor === null,
    [...room.pendingControls.keys()],
  ]);
  if (now === byId("electrodes").dataset.drawn && !everything) return;
  byId("electrodes").dataset.drawn = now;
  byId("room").classList.toggle("few", electrodes.length <= FEW);

  /** @param {string} name */
  function kindOf(name) {
    const usual = !electrodes.includes(name) ? "interpolated" : known ? "good" : "unknown";
    return `${problems.has(name) ? "faulty" : usual}${name === room.electrode ? " picked" : ""}`;
  }
  drawHead(scene, problems, kindOf);
  const listed = electrodes.filter((name) => !Object.hasOwn(positions, name));
  byId("electrode-list").classList.toggle("dense", listed.length > NAMED_UP_TO);
  show(
    byId("electrode-list"),
    listed.map((name) =>
      html(
        "li",
        { class: `electrode ${kindOf(name)}`, "data-name": name, title: problems.get(name) },
        ownNames(name),
      ),
    ),
  );

  const toFix = faults.filter(([, problem]) => problem !== "marked").length;
  const good = problems.size
    ? `${electrodes.length - problems.size} of ${electrodes.length} good`
    : `All ${electrodes.length} good`;
  byId("electrode-summary").className = !known ? "" : toFix ? "bad" : "good";
  show(
    byId("electrode-summary"),
    !known ? "Not known" : toFix ? `${toFix} of ${electrodes.length} to fix` : good,
  );
  show(byId("faults"), advice(scene));
  drawActions(scene, problems);
}

/** Choose one of the room's electrodes, or none. @param {string | null | undefined} name */
export function chooseElectrode(name) {
  const { room } = state;
  if (!room) return;
  room.electrode = name && room.source?.electrodes.includes(name) ? name : null;
  if (room.electrode) room.tracePage = null;
  state.changed("state");
}

/** Follow the chosen electrode's relative alpha, and offer its other features. */
function showTrends() {
  const { electrode, source } = state.room ?? {};
  if (!electrode) return;
  if (source?.features.families.includes("multiscale"))
    addTrend(`multiscale/relative_power_alpha/${electrode}`);
  else showView("trends");
  searchFor(ownNames(electrode));
}

byId("electrodes").addEventListener("click", ({ target }) => {
  const name = target instanceof Element && target.closest("[data-name]")?.getAttribute("data-name");
  if (!name) return;
  chooseElectrode(name);
  if (state.view === "trends") showTrends();
});
select.addEventListener("change", () => chooseElectrode(select.value));
byId("electrode-trend").addEventListener("click", showTrends);
byId("electrode-mark").addEventListener("click", () => {
  const [{ room }, { value }] = [state, button("electrode-mark")];
  if (room?.electrode && room.mode === "review") toggleChannel(room, room.electrode);
  else if (room?.electrode) sendControl(room, value, room.electrode).catch(toast);
});
