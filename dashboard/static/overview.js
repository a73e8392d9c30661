// A tile for each room.

import { decisionBlock } from "./decision.js";
import { byId, html, show } from "./dom.js";
import { condition, lamp, roomName } from "./health.js";

function signal({ health, source }, lost) {
  const problems = [
    health.warning,
    health.faults.map((fault) => fault.join(" ")).join(", "),
    health.lost > 0 && `${health.lost} lost windows`,
  ].filter(Boolean);
  const fine = source && !lost && health.state === "live" ? "Electrodes good" : "No live signal";
  const text = problems.join(" · ") || fine;
  return html("p", { class: problems.length ? "signal bad" : "signal", title: text }, text);
}

export function drawOverview(rooms, lost) {
  const tile = (room) =>
    html(
      "a",
      { href: `#room=${room.number}`, class: condition(room, lost).alarm ? "card tile frozen" : "card tile" },
      html("header", {}, html("h2", {}, roomName(room)), lamp(room, lost)),
      decisionBlock(room, signal(room, lost)),
    );
  show(byId("overview"), rooms.map(tile));
}
