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
  const fine = source && !lost && health.state === "live" ? "Electrodes good" : "No signal";
  const text = problems.join(" · ") || fine;
  return html("p", { class: problems.length ? "signal bad" : "signal", title: text }, text);
}

export function drawOverview(rooms, lost) {
  const tiles = byId("overview");
  // The links themselves are kept, so that focus and a click survive a redraw.
  if (tiles.children.length !== rooms.length) {
    tiles.replaceChildren(...Array.from(rooms, (_, number) => html("a", { href: `#room=${number}` })));
  }
  rooms.forEach((room, number) => {
    const tile = tiles.children[number];
    tile.className = condition(room, lost).alarm ? "card tile frozen" : "card tile";
    show(tile, html("header", {}, html("h2", {}, roomName(room)), lamp(room, lost)), decisionBlock(room, signal(room, lost)));
  });
}
