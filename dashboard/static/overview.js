// @ts-check
// The overview: a tile for each room.

import { decisionBlock } from "./decision.js";
import { badge, byId, html, show } from "./dom.js";
import { clock } from "./format.js";
import { lamp, statusOf } from "./health.js";
import { format } from "./state/address.js";
import { isDisclosed } from "./state/scene.js";
import { state } from "./store.js";
import { ownNames, problemName } from "./words.js";

/** Return a tile's line on the signal's problems. @param {import("./state/scene.js").Scene} scene */
function signal({ health, source, faults, lost }) {
  const problems = [
    health.warning,
    faults.map(([name, problem]) => `${ownNames(name, source)} ${problemName(problem)}`).join(", "),
    health.lost > 0 && `${health.lost} lost windows`,
  ].filter(Boolean);
  const fine = source && !lost && health.state === "live" ? "Electrodes good" : "No live signal";
  const text = problems.join(" · ") || fine;
  return html("p", { class: problems.length ? "signal bad" : "signal", title: text }, text);
}

/** @param {import("./state/room.js").Room} room */
function tile(room) {
  const scene = state.sceneOf(room);
  const [{ source, health, subject }, name] = [scene, state.nameOf(room)];
  const about =
    source &&
    `${source.simulated ? "Simulated, " : ""}${source.electrodes.length} channels, ${clock(health.t_now)}`;
  return html(
    "a",
    { href: format({ room: room.number }), class: statusOf(room)?.alarm ? "card tile frozen" : "card tile" },
    html("header", {}, html("h2", { title: name }, name), lamp(room)),
    subject.code && badge(`Subject ${subject.code}`, "subject", subject.code),
    isDisclosed(scene)
      ? decisionBlock(scene, signal(scene))
      : [html("p", { class: "caption" }, about), signal(scene)],
  );
}

export const drawOverview = () => show(byId("overview"), state.rooms.map(tile));
