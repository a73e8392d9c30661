// @ts-check
// Where the session is being written, what is on disk and what was lost, and which streams it has.

import { sendControl } from "./controls.js";
import { badge, byId, html, onChoice, show } from "./dom.js";
import { bytes, clock, fixed, significant } from "./format.js";
import { state } from "./store.js";
import { toast } from "./toast.js";

/** @import { Room } from "./state/room.js" */

const LOW_S = 3600;
const LOW_BYTES = 2 ** 29;
const PATH_LETTERS = 56;
const SILENT_S = 2;

/**
 * Return the free disk space, and how long it will last.
 * @param {number} free_bytes
 * @param {number} bytes_per_s
 */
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

/** Return the last parts of a long path, which name the session. @param {string} path */
function shortPath(path) {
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
    html("span", { class: "folder caption", title: place }, shortPath(place)),
    space(free_bytes, ended ? 0 : written.reduce((sum, one) => sum + one.bytes_per_s, 0)),
  ];
}

export function drawRecording() {
  const shown = state.room ? [state.room] : state.number === null ? state.rooms : [];
  const rooms = shown.filter((room) => room.source && room.mode !== "review");
  show(byId("recording"), rooms.length > 0 && recording(rooms));
}

/** @param {import("./state/messages.js").RecordedStream} stream */
function streamLine({ name, type, connected, silent_s }) {
  const since =
    silent_s === null
      ? "nothing yet"
      : silent_s < SILENT_S
        ? "arriving"
        : `last ${silent_s < 60 ? `${fixed(silent_s, 0)} s` : clock(silent_s)} ago`;
  return html(
    "li",
    { class: connected ? "" : "gone" },
    html("b", {}, name),
    html("span", { class: "caption" }, type),
    html("span", {}, connected ? since : silent_s === null ? "missing" : `gone, ${since}`),
  );
}

/** Draw what is on disk, and the list of streams that opens from it. */
export function drawStreams() {
  const { room, lost } = state;
  const recording = room?.mode === "review" || lost ? null : room?.health.recording;
  byId("streams").hidden = !recording;
  if (!room?.source || !recording) return;
  const { samples, markers, lost_s, waiting_s, streams, offered } = recording;
  const gone = streams.filter((stream) => !stream.connected).length;
  show(
    byId("on-disk"),
    `On disk ${clock(samples / room.source.sfreq)}, ${markers} marker${markers === 1 ? "" : "s"}`,
    streams.length > 1 && `, ${streams.length} streams`,
    lost_s > 0 && badge(`${significant(lost_s, 3)} s lost`, "caution"),
    waiting_s > 0 && badge(`${fixed(waiting_s, 0)} s waiting in memory`, "caution"),
    gone > 0 && badge(`${gone} missing`, "caution"),
    offered.length > 0 && badge(`${offered.length} not recorded`),
  );
  const offer = (/** @type {string} */ name) =>
    html(
      "li",
      {},
      html("b", {}, name),
      html("span", { class: "caption" }, "not recorded"),
      html("button", { value: name, "aria-label": `Record ${name}` }, "Record"),
    );
  const alone = !streams.length && html("li", {}, html("b", {}, room.source.name));
  show(byId("stream-list"), alone, streams.map(streamLine), offered.map(offer));
}

onChoice("stream-list", (name) => state.room && sendControl(state.room, "record", name).catch(toast));
