// @ts-check
// A room's status: the banner, and the strip along the bottom.

import { byId, html, onChoice, show, term } from "./dom.js";
import { clock, fixed, sentence, significant } from "./format.js";
import { state } from "./store.js";

/** @import { Room } from "./state/room.js" */

/** @type {Record<string, { word: string, alarm?: boolean, advice?: string, quiet?: boolean }>} */
const STATUSES = {
  lost: {
    word: "Connection lost",
    alarm: true,
    advice: "Nothing here is current. The page will reconnect by itself when eegwatch is back.",
  },
  disconnected: {
    word: "Classifier lost",
    alarm: true,
    advice: "Nothing here is current. The page will carry on when the classifier is back.",
  },
  stale: {
    word: "Stream stale",
    alarm: true,
    advice: "No samples are arriving. Check the amplifier and its program.",
  },
  connecting: { word: "Connecting", advice: "Waiting for the classifier to start." },
  waiting: { word: "Waiting", advice: "Looking for the source." },
  ended: { word: "Ended", advice: "The source has finished. The report can be downloaded." },
  live: { word: "Live" },
  held: { word: "Held", quiet: true },
  review: { word: "Review", quiet: true },
  opening: { word: "Opening", advice: "The recording is being read." },
};
const BEHIND_S = 2;

/** Return a room's status: its word, any advice, and whether it is an alarm. @param {Room | null} room */
export function statusOf(room) {
  if (state.lost) return STATUSES.lost;
  if (!room) return null;
  const { mode, source, health } = room;
  if (mode === "review") return source || health.warning ? STATUSES.review : STATUSES.opening;
  return STATUSES[health.state === "live" && health.player?.held ? "held" : health.state];
}

/** Return a room's status as a coloured dot and a word. @param {Room} room */
export function lamp(room) {
  const { word, alarm, advice, quiet } = statusOf(room) ?? {};
  return html("span", { class: `lamp ${alarm ? "alarm" : advice || quiet ? "" : "live"}` }, word);
}

/** Draw the banner, with the status's advice and any warning. */
export function drawAlert() {
  const { room, lost } = state;
  const { word, alarm = false, advice } = statusOf(room) ?? {};
  const event =
    alarm || room?.mode === "review" || room?.warning?.text === room?.health.warning ? null : room?.warning;
  const warnings = [lost ? null : room?.health.warning, event && `At ${clock(event.t)}: ${event.text}`];
  const warning = warnings.flatMap((text) => (text ? sentence(text) : [])).join(" ");
  const text = [advice, warning].filter(Boolean).join(" ");
  Object.assign(byId("alert"), { hidden: !text, className: alarm ? "alarm" : warning ? "" : "quiet" });
  show(
    byId("alert"),
    text && [html("b", {}, advice ? word : "Warning"), html("span", {}, text)],
    event && html("button", { value: "dismiss" }, "Dismiss"),
  );
  byId("room").classList.toggle("frozen", alarm);
}

/** Draw the strip along the bottom. @param {import("./state/scene.js").Scene} scene */
export function drawHealth({ room, mode, lost, source, model, health, cursor }) {
  const { latency_ms, measured_sfreq, behind_s } = health;
  const live = !lost && health.state === "live";
  const latency = latency_ms == null ? "unknown" : `${fixed(latency_ms, latency_ms < 10 ? 1 : 0)} ms`;
  const speed = mode === "review" ? 0 : (health.player?.speed ?? source?.speed);
  const measured = live && measured_sfreq ? ` (measured ${fixed(measured_sfreq, 1)})` : "";
  const pace = speed === 1 ? measured : speed ? `, replayed at ${significant(speed)}×` : "";
  const delay = `From a window's last sample to its verdict at the dashboard's server. Filters add ${significant(source?.delay_s ?? 0, 2)} s by design.`;
  const missed = "Lost between classifier and dashboard. Missed verdicts are fetched again.";
  const behind = live && !health.loading && behind_s > BEHIND_S * (speed || 1);
  show(
    byId("health"),
    term("Status", lamp(room)),
    source && [
      term("Time", clock(mode === "review" ? (cursor ?? 0) : health.t_now)),
      term("Source", source.name, "long", source.name),
      term("Rate", `${significant(source.sfreq, 6)} Hz${pace}`),
      model
        ? term("Model", model.name, "long", `${model.cohort}\nSHA-256 ${model.sha256}`.trim())
        : term("Model", "none", "", source.no_model ?? ""),
      mode !== "review" && term("Latency", live ? latency : "–", "", delay),
    ],
    mode !== "review" && term("Lost windows", health.lost, health.lost ? "bad" : ""),
    live &&
      health.loading &&
      term(
        "Analysis",
        "loading",
        "",
        "Each calculation is compiled on first use, for up to 30 s or so. No window is lost meanwhile.",
      ),
    behind &&
      term("Behind", `${fixed(behind_s, 0)} s`, "bad", "Signal that has arrived and is not yet analysed"),
    health.missed > 0 && term("Missed messages", health.missed, "", missed),
    health.malformed > 0 && term("Malformed messages", health.malformed, "bad"),
  );
}

onChoice("alert", () => {
  if (state.room) state.room.warning = null;
  drawAlert();
});
