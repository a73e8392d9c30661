// A tile for each room.

import { decisionBlock } from "./decision.js";
import { disclosure } from "./disclosure.js";
import { byId, html, show } from "./dom.js";
import { condition, lamp, roomName } from "./health.js";
import { clock } from "./words.js";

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

const about = ({ source, health }) =>
  source &&
  `${source.simulated ? "Simulated, " : ""}${source.electrodes.length} channels, ${clock(health.t_now)}`;

export function drawOverview(rooms, lost) {
  const tile = (room) =>
    html(
      "a",
      { href: `#room=${room.number}`, class: condition(room, lost).alarm ? "card tile frozen" : "card tile" },
      html(
        "header",
        {},
        html("h2", {}, roomName(room), room.subject.code && `, subject ${room.subject.code}`),
        lamp(room, lost),
      ),
      ["absent", "hidden"].includes(disclosure(room))
        ? [html("p", { class: "caption" }, about(room)), signal(room, lost)]
        : decisionBlock(room, { signal: signal(room, lost) }),
    );
  show(byId("overview"), rooms.map(tile));
}
