// Routes messages to rooms, and draws what has changed and can be seen, at most once a frame.

import { Connection } from "./connection.js";
import { drawConnectivity } from "./connectivity.js";
import { announce, drawControls } from "./controls.js";
import { drawDecision } from "./decision.js";
import { disclosure } from "./disclosure.js";
import { byId, html, show } from "./dom.js";
import { drawElectrodes } from "./electrodes.js";
import { drawEvidence } from "./evidence.js";
import { condition, drawAlert, drawHealth, roomName } from "./health.js";
import { drawLog } from "./log.js";
import { drawMicrostates } from "./microstates.js";
import { drawNotices, drawRecording } from "./notices.js";
import { drawOverview } from "./overview.js";
import { drawLibrary } from "./playback/library.js";
import { fetchMoment, seen } from "./playback/moment.js";
import { drawTransport, followPlayer } from "./playback/transport.js";
import { preferences } from "./preferences.js";
import { Room } from "./room.js";
import { drawSpectrum } from "./spectrum.js";
import { drawTabs, goTo, place } from "./tabs.js";
import { darkness } from "./theme.js";
import { drawPlayhead, drawTimeline } from "./timeline.js";
import { drawTraces } from "./traces/view.js";
import { drawTrends, prepareTrends } from "./trends/view.js";

// A fast replay sends hundreds of verdicts a second, and nobody can read more than a few.
const REDRAW_MS = 100;
const HISTORY = ["verdict", "windows", "decision", "event", "events"];
const NOW = ["health", "moment"];
// Each panel, the view that it belongs to, and the messages that change it.
const PANELS = [
  [drawDecision, null, ["verdict", "decision", "moment"]],
  [drawElectrodes, null, NOW],
  [prepareTrends, null, ["health"]],
  [drawHealth, null, NOW],
  [drawTimeline, "monitor", HISTORY],
  [drawPlayhead, "monitor", NOW],
  [drawSignal, "monitor", ["waveforms", "event", "events", "moment"]],
  [drawTrends, "trends", NOW],
  [drawEvidence, "evidence", [...HISTORY, "moment"]],
  [drawSpectrum, "spectrum", NOW],
  [drawConnectivity, "connectivity", NOW],
  [drawMicrostates, "microstates", NOW],
  [drawLog, "log", ["event", "events", "health"]],
];

const rooms = [];
const changed = new Set();
const connection = new Connection(receive, () => redraw("state"));
let drawnAt = 0;
// The name of the folder under review, whose rooms are known only while they are on show.
let library = null;

/** Until an earlier moment's signal has come, the traces stay as they are. */
function drawSignal(room) {
  drawTraces(room, room.past.traces ?? { buffer: rooms[room.number].signal });
}

/** Return the number of the room on show, or null for the overview. */
function shownRoom() {
  const { room } = place();
  if (!rooms.length) return room ?? 0;
  return room !== null && room < rooms.length ? room : rooms.length > 1 || library !== null ? null : 0;
}

function receive(message) {
  const { type, room: number } = message;
  if (type === "hello") {
    library = message.library ?? null;
    if (library !== null) rooms.length = 0;
    rooms.length = message.rooms;
    return navigate();
  }
  if (type === "library") return redraw(type);
  const body = message[type];
  if (type === "state" && rooms[number]?.history_id !== body.history_id)
    rooms[number] = Object.assign(new Room(number, body), { startAt: place().t });
  else rooms[number].apply(type, body, message);
  if (["health", "state"].includes(type) && number === shownRoom()) followPlayer(rooms[number]);
  if (type === "event" && number === shownRoom()) announce(body);
  if (number === shownRoom() || shownRoom() === null) redraw(type);
  // A hidden tab draws nothing, but its title can still raise the alarm.
  if (type === "health" || type === "state") drawTitle();
}

function redraw(cause) {
  if (!changed.size) setTimeout(() => requestAnimationFrame(draw), drawnAt + REDRAW_MS - performance.now());
  // Someone is waiting for a moment that they asked for.
  if (cause === "moment" && !changed.has(cause)) requestAnimationFrame(draw);
  changed.add(cause);
  if (cause === "state") drawTitle();
}

function drawTitle() {
  const room = rooms[shownRoom()];
  const alarm = (room ? [room] : rooms.filter(Boolean))
    .map((one) => condition(one, connection.lost))
    .find((one) => one?.alarm);
  const title = [alarm?.word, room && roomName(room), "eegwatch"].filter(Boolean).join(" · ");
  if (title !== document.title) document.title = title;
}

function draw() {
  const causes = new Set(changed);
  changed.clear();
  drawnAt = performance.now();
  const { lost } = connection;
  const overview = shownRoom() === null;
  const room = rooms[shownRoom()];
  const moment = room && seen(room);
  const shown = room ? disclosure(moment) : "shown";
  const undisclosed = shown === "absent" || shown === "hidden";
  const view = drawTabs(place().view, undisclosed ? ["evidence"] : []);
  const everything = causes.has("state") || byId("room").dataset.decision !== shown;
  if (everything) {
    byId("overview").hidden = !overview || library !== null;
    byId("library").hidden = !overview || library === null;
    show(byId("all-rooms"), library === null ? "All rooms" : "All recordings");
    byId("room").hidden = byId("controls").hidden = overview;
    byId("all-rooms").hidden = overview || (rooms.length < 2 && library === null);
    show(byId("title"), overview ? (library ?? `${rooms.length} rooms`) : room && roomName(room));
    show(
      byId("badges"),
      undisclosed && room.source?.simulated && html("span", { class: "badge" }, "Simulated"),
    );
    byId("room").dataset.decision = shown;
    byId("room").classList.toggle("full", Boolean(preferences.full) && view === "monitor");
  }
  drawRecording(overview ? rooms : [room], lost);
  drawNotices(room);
  drawAlert(room, lost);
  drawControls(room, lost);
  drawTransport(room, lost);
  show(byId("subject"), moment?.subject.code && `Subject ${moment.subject.code}`);
  if (overview && library !== null) drawLibrary(everything);
  else if (overview) drawOverview(rooms, lost);
  if (!room) return;
  if (!lost) fetchMoment(room);
  for (const [drawPanel, home, triggers] of PANELS) {
    if ((home ?? view) === view && (everything || triggers.some((type) => causes.has(type)))) {
      drawPanel(moment, { lost, everything });
    }
  }
}

function navigate() {
  connection.watch(shownRoom());
  redraw("state");
}

byId("all-rooms").addEventListener("click", (event) => {
  event.preventDefault();
  goTo({ room: null, view: "monitor" });
});
addEventListener("hashchange", navigate);
addEventListener("moved", () => redraw("moment"));
addEventListener("redraw", () => redraw("state"));
darkness.addEventListener("change", () => redraw("state"));
new ResizeObserver(() => redraw("state")).observe(byId("room"));
navigate();
