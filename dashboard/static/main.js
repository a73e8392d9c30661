// @ts-check
// Feeds the state from the server, and draws what has changed and can be seen, at most once a frame.

import { drawComponents } from "./artifacts/cleaned.js";
import { drawCleanShare } from "./artifacts/found.js";
import { Connection } from "./connection.js";
import { drawConnectivity } from "./connectivity.js";
import { confirmControl, drawControls } from "./controls.js";
import { drawDecision } from "./decision.js";
import { badge, byId, show } from "./dom.js";
import { drawElectrodes } from "./electrodes.js";
import { drawEvidence } from "./evidence.js";
import { drawEvoked } from "./evoked.js";
import { fetchBlocks } from "./following.js";
import { drawAlert, drawHealth, statusOf } from "./health.js";
import { drawLog } from "./log.js";
import { drawMarkingBar } from "./marking/bar.js";
import { drawMicrostates } from "./microstates.js";
import { drawNotices } from "./notices.js";
import { drawOverview } from "./overview.js";
import { drawLibrary } from "./playback/library.js";
import { fetchMoment } from "./playback/moment.js";
import { drawTransport } from "./playback/transport.js";
import { drawProtocol } from "./protocol.js";
import { drawRecording, drawStreams } from "./recording.js";
import { drawSpectrum } from "./spectrum.js";
import { isDisclosed } from "./state/scene.js";
import { state, updateAddress } from "./store.js";
import { drawTabs } from "./tabs.js";
import { drawTeaching } from "./teaching.js";
import { darkScheme } from "./theme.js";
import { drawPlayhead, drawTimeline } from "./timeline.js";
import { drawTraces } from "./traces/view.js";
import { drawTrends, prepareTrends } from "./trends/view.js";

/** @typedef {(scene: import("./state/scene.js").Scene, everything: boolean) => unknown} Panel */

// A fast replay sends hundreds of verdicts a second, and nobody can read more than a few.
const REDRAW_MS = 100;
const HISTORY = ["verdict", "windows", "decision", "event", "events"];
const NOW = ["health", "moment"];
/**
 * Each panel, the view that it belongs to, and what changes it.
 * @type {[Panel, string | null, string[]][]}
 */
const PANELS = [
  [drawDecision, null, ["verdict", "decision", "moment"]],
  [drawElectrodes, null, NOW],
  [drawCleanShare, null, [...NOW, "artifacts"]],
  [prepareTrends, null, ["health"]],
  [drawHealth, null, NOW],
  [fetchBlocks, "monitor", [...NOW, ...HISTORY]],
  [drawTimeline, "monitor", [...HISTORY, "blocks"]],
  [drawPlayhead, "monitor", NOW],
  [drawTeaching, "monitor", [...NOW, "verdict", "teaching"]],
  [drawMarkingBar, "monitor", ["moment"]],
  [drawTraces, "monitor", ["waveforms", "event", "events", "moment", "artifacts"]],
  [drawTrends, "trends", NOW],
  [drawEvidence, "evidence", [...HISTORY, "moment"]],
  [drawSpectrum, "spectrum", NOW],
  [drawConnectivity, "connectivity", NOW],
  [drawMicrostates, "microstates", NOW],
  [drawEvoked, "evoked", [...NOW, "evoked"]],
  [drawComponents, "cleaning", [...NOW, "artifacts"]],
  [drawLog, "log", ["event", "events", "health"]],
];

/** @type {Set<string>} */
const causes = new Set();
let drawnAt = 0;

const connection = new Connection(
  (message) => {
    state.receive(message);
    if (message.type === "event") confirmControl(state.rooms[message.room], message.event);
  },
  (lost) => {
    if (lost === state.lost) return;
    state.lost = lost;
    state.changed("state");
  },
);

state.changed = (cause) => {
  if (!causes.size) setTimeout(() => requestAnimationFrame(draw), drawnAt + REDRAW_MS - performance.now());
  // Someone is waiting for a moment that they asked for.
  if (cause === "moment" && !causes.has(cause)) requestAnimationFrame(draw);
  causes.add(cause);
  connection.watch(state.number);
  // A hidden tab draws nothing, but its title can still raise the alarm.
  if (cause === "state" || cause === "health") drawTitle();
  if (cause === "moment" || cause === "state") {
    updateAddress();
    fetchMoment();
  }
};

/** Write the browser tab's title, with any alarm first. */
function drawTitle() {
  const { room, rooms } = state;
  const alarm = [room, ...(room ? [] : rooms)].map(statusOf).find((each) => each?.alarm);
  const title = [alarm?.word, room && state.nameOf(room), "eegwatch"].filter(Boolean).join(" · ");
  if (title !== document.title) document.title = title;
}

/** Show the overview, the folder's list or a room, with its header and tabs. */
function drawLayout() {
  const { number, scene, library, rooms } = state;
  const overview = number === null;
  byId("overview").hidden = !overview || library !== null;
  byId("library").hidden = !overview || library === null;
  byId("room").hidden = overview || (library !== null && !scene);
  byId("all-rooms").hidden = overview || (rooms.length < 2 && !library);
  show(byId("all-rooms"), library ? "All recordings" : "All rooms");
  const title = overview ? (library?.name ?? `${rooms.length} rooms`) : scene ? state.nameOf(scene.room) : "";
  show(byId("title"), title);
  byId("title").title = title;
  show(byId("badges"), scene?.source?.simulated && !isDisclosed(scene) && badge("Simulated"));
  byId("room").dataset.decision = scene?.disclosure ?? "shown";
  byId("room").classList.toggle("full", Boolean(state.preferences.full) && state.view === "monitor");
  drawTabs();
}

/** Draw each visible panel whose data has changed. */
function draw() {
  if (!causes.size) return;
  const changes = new Set(causes);
  causes.clear();
  drawnAt = performance.now();
  const { scene, view, number, library } = state;
  const everything = changes.has("state") || byId("room").dataset.decision !== (scene?.disclosure ?? "shown");
  if (everything) drawLayout();
  drawRecording();
  drawStreams();
  drawProtocol();
  drawNotices();
  drawAlert();
  drawControls();
  drawTransport();
  const subject = scene?.subject.code ? `Subject ${scene.subject.code}` : "";
  show(byId("subject"), subject);
  byId("subject").title = subject;
  if (number === null) return library ? drawLibrary(library, everything) : drawOverview();
  if (!scene) return;
  for (const [drawPanel, home, triggers] of PANELS)
    if ((home ?? view) === view && (everything || triggers.some((cause) => changes.has(cause))))
      drawPanel(scene, everything);
  // A moment that was still being computed is asked for again.
  fetchMoment(true);
}

darkScheme.addEventListener("change", () => state.changed("state"));
new ResizeObserver(() => state.changed("state")).observe(byId("room"));
state.changed("state");
