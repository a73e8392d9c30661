// @ts-check
// What the operator should know about a source, each said once, and where the session is being written.

import { badge, byId, html, onChoice, show } from "./dom.js";
import { bytes, sentence } from "./format.js";
import { state } from "./store.js";

/** @import { Room } from "./state/room.js" */

const LOW_S = 3600;
const LOW_BYTES = 2 ** 29;
const PATH_LETTERS = 56;

/** Return the word, the text and the style of each notice. @param {Room} room */
function noticesOf({ source, health }) {
  if (!source) return [];
  /** @param {string} name */
  const follow = (name) =>
    `The marker stream ${name} is not being followed. To record it, run with --markers ${name}`;
  return [
    ...source.warnings.map((text) => ["Warning", sentence(text), "caution"]),
    ...health.unfollowed.map((name) => ["Markers", follow(name), "caution"]),
    ...(source.no_model ? [["Monitoring only", source.no_model, ""]] : []),
  ];
}

export function drawNotices() {
  const { room } = state;
  const standing = room ? noticesOf(room).filter(([, text]) => !room.dismissed.has(text)) : [];
  const lines = standing.map(([word, text, kind]) =>
    html(
      "p",
      { class: kind },
      html("b", {}, word),
      html("span", {}, text),
      html("button", { value: text }, "Dismiss"),
    ),
  );
  show(byId("notices"), lines);
}

/** @param {number} free_bytes @param {number} bytes_per_s */
function space(free_bytes, bytes_per_s) {
  const seconds = free_bytes / bytes_per_s;
  const lasts = seconds < 5400 ? `${Math.floor(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
  const text = `${bytes(free_bytes)} free${seconds < 100 * 3600 ? `, ${lasts}` : ""}`;
  return html(
    "span",
    { class: seconds < LOW_S || free_bytes < LOW_BYTES ? "badge caution" : "caption" },
    text,
  );
}

/** A long path keeps only its last parts, which name the session. @param {string} path */
function shortened(path) {
  const parts = path.split(/(?=[\\/])/);
  while (parts.length > 1 && parts.join("").length > PATH_LETTERS) parts.shift();
  return parts.join("") === path ? path : `…${parts.join("")}`;
}

/** Return whether these rooms are being recorded, where, and how much disk is left. @param {Room[]} rooms */
function recording(rooms) {
  if (state.lost || rooms.some((room) => room.health.state === "disconnected"))
    return html("span", { class: "lamp" }, "Recording not known");
  const written = rooms.flatMap((room) => room.health.recording ?? []);
  const failed = written.find((one) => one.problem);
  if (failed) return html("span", { class: "lamp alarm" }, `Not recording: ${failed.problem}`);
  if (!written.length) return badge("Not recording", "caution");
  const ended = rooms.every((room) => room.health.state === "ended");
  const some = written.length < rooms.length ? ` ${written.length} of ${rooms.length} rooms` : "";
  const { folder, free_bytes } = written[0];
  const place = written.length > 1 ? folder.replace(/[\\/][^\\/]*$/, "") : folder;
  return [
    html("span", { class: ended ? "lamp" : "lamp recording" }, (ended ? "Recorded" : "Recording") + some),
    html("span", { class: "folder caption", title: place }, shortened(place)),
    space(free_bytes, ended ? 0 : written.reduce((sum, one) => sum + one.bytes_per_s, 0)),
  ];
}

export function drawRecording() {
  const shown = state.room ? [state.room] : state.number === null ? state.rooms : [];
  const rooms = shown.filter((room) => room.source && room.mode !== "review");
  show(byId("recording"), rooms.length > 0 && recording(rooms));
}

onChoice("notices", (text) => {
  state.room?.dismissed.add(text);
  state.changed("state");
});
