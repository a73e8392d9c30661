// Markers, notes, gaps, electrodes' faults and the rest, the newest first.

import { getJson } from "./connection.js";
import { byId, empty, html, show } from "./dom.js";
import { goTo } from "./tabs.js";
import { clock, eventName, PROBLEMS } from "./words.js";

const SHOWN = 500;
const PERIOD_MS = 900;

let faults = { askedAt: -Infinity };

function faultEntry({ t, t_end, problem, channels }) {
  const when = t_end === null ? `since ${clock(t)}` : `${clock(t)} to ${clock(t_end)}`;
  return { t, name: "Electrode fault", text: `${channels.join(", ")} ${PROBLEMS[problem] ?? problem}, ${when}` };
}

function paint({ events, health, history_id }) {
  const all = [...events.values()].map((event) => ({ ...event, name: eventName(event) }));
  if (faults.history_id === history_id) all.push(...faults.entries.map(faultEntry));
  const newest = all
    .sort((a, b) => a.t - b.t)
    .slice(-SHOWN)
    .reverse();
  const entry = ({ t, name, text }) =>
    html(
      "div",
      { class: "entry" },
      html(
        "time",
        {},
        health.player || health.has_past
          ? html("button", { class: "plain", value: t, title: "Go to this moment" }, clock(t))
          : clock(t),
      ),
      html("b", {}, name),
      html("span", {}, text),
    );
  show(byId("log-count"), all.length > SHOWN && `The newest ${SHOWN} of ${all.length}. The report has the rest.`);
  show(byId("entries"), newest.length ? newest.map(entry) : empty("No markers, notes, gaps or faults yet."));
}

export async function drawLog(room, { lost }) {
  paint(room);
  if (lost || performance.now() - faults.askedAt < PERIOD_MS) return;
  faults.askedAt = Infinity;
  const entries = await getJson(room, "faults");
  faults = { ...faults, askedAt: performance.now(), ...(entries && { entries, history_id: room.history_id }) };
}

byId("entries").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  dispatchEvent(new CustomEvent("seek", { detail: Number(target.value) }));
  goTo({ view: "monitor" });
});
