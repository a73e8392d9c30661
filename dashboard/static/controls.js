// @ts-check
// The operator's buttons and form. A control counts as done only when the classifier's own event comes back.

import { callRoom } from "./connection.js";
import { button, byId, html, show } from "./dom.js";
import { clock } from "./format.js";
import { shortcut } from "./input.js";
import { prefer, state } from "./store.js";
import { toast } from "./toast.js";
import { eventName } from "./words.js";

/** @import { Room } from "./state/room.js" */

const CONFIRM_MS = 3000;
/**
 * The kind of event that confirms a control, where that is not its own name.
 * @type {Record<string, string>}
 */
const EVENT_KINDS = { start_block: "marker", repeat_block: "marker", skip_block: "note", record: "warning" };
const FORMS = {
  note: {
    title: "Add a note",
    help: "It is stamped with the time at which you add it.",
    confirm: "Add note",
  },
  new_subject: {
    title: "Start a new subject",
    help: "Give this subject's code, not their name. The analysis starts again from nothing. Earlier subjects stay in the session and its report.",
    confirm: "Start new subject",
  },
};

const dialog = byId("ask", HTMLDialogElement);
const answer = byId("ask-text", HTMLInputElement);

/**
 * Stop waiting for a control, and return whether it was awaited.
 * @param {Room} room
 * @param {string} action
 */
function stopWaiting(room, action) {
  clearTimeout(room.pendingControls.get(action));
  state.changed("health");
  return room.pendingControls.delete(action);
}

/**
 * Tell the operator that a control was obeyed, if this event confirms one.
 * @param {Room} room
 * @param {import("./state/messages.js").LogEvent} event
 */
export function confirmControl(room, event) {
  if (room.pendingControls.has(event.kind) && stopWaiting(room, event.kind) && room === state.room)
    toast(`${eventName(event)} at ${clock(event.t)}`);
}

/** Send a control, and throw if it is refused. @param {Room} room @param {string} action */
export async function sendControl(room, action, text = "") {
  const kind = EVENT_KINDS[action] ?? action;
  stopWaiting(room, kind);
  const giveUp = () =>
    stopWaiting(room, kind) && toast("The analysis has not confirmed that yet. Check the log.");
  room.pendingControls.set(kind, setTimeout(giveUp, CONFIRM_MS));
  try {
    await callRoom(room, "control", { action, text });
  } catch (error) {
    stopWaiting(room, kind);
    throw error;
  }
}

/** @param {Room} room */
async function downloadReport(room) {
  if (state.preparingReport) return;
  state.preparingReport = true;
  drawControls();
  try {
    const name = room.source?.name.replace(/[^\p{L}\p{N}_-]+/gu, "-").slice(0, 60);
    const href = URL.createObjectURL(await (await callRoom(room, "report")).blob());
    html("a", { href, download: `eegwatch-${name}.html` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } finally {
    state.preparingReport = false;
    drawControls();
  }
}

function drawForm() {
  const { form, room } = state;
  if (!form || !room) return dialog.close();
  const { code } = state.sceneOf(room).subject;
  const whose = code && `, ${form.action === "note" ? "" : "after "}subject ${code}`;
  const parts = { ...FORMS[form.action], room: state.nameOf(room) + whose, error: form.error };
  for (const [part, text] of Object.entries(parts)) show(byId(`ask-${part}`), text);
  if (dialog.open) return;
  const note = form.action === "note";
  Object.assign(answer, { value: "", required: note, placeholder: note ? "" : "Code, such as P07" });
  dialog.showModal();
}

/** @param {import("./state/page.js").Form["action"]} action */
async function openForm(action) {
  state.openForm(action);
  // What is typed next must reach the form, and not be taken for shortcuts.
  drawForm();
}

async function submit() {
  const { form, room } = state;
  if (!form || !room || form.sending) return;
  form.sending = true;
  try {
    await sendControl(room, form.action, answer.value);
    if (state.form === form) state.form = null;
  } catch (error) {
    // The form stays open, so that what was typed is not lost.
    Object.assign(form, { sending: false, error: /** @type {Error} */ (error).message });
  }
  drawForm();
}

export function drawControls() {
  const { scene, number, preferences } = state;
  const present = Boolean(scene?.source) && !state.lost;
  const takesControls = present && Boolean(scene?.health.takes_controls);
  for (const id of ["pause", "marker", "note", "new-subject"])
    Object.assign(button(id), {
      disabled: !takesControls,
      hidden: number === null || scene?.mode === "review",
    });
  button("new-subject").disabled ||= scene?.health.state === "ended";
  Object.assign(button("report"), { disabled: !present, hidden: number === null });
  show(byId("report"), state.preparingReport ? "Preparing…" : "Download report");
  const paused = Boolean(scene?.room.decision?.paused);
  const shown = scene ? [scene] : state.rooms;
  const noun = shown.some((each) => each.model?.follows) ? "condition" : "decision";
  const teaching = scene?.source?.teach?.length;
  const activity = teaching ? "teaching" : noun === "decision" ? noun : "following";
  show(byId("pause"), `${paused ? "Resume" : "Pause"} ${activity}`);
  byId("pause").classList.toggle("primary", paused && takesControls);
  byId("hide").hidden = shown.every((each) => each.source && !each.model);
  byId("pause").hidden ||= scene?.disclosure === "absent" && !teaching;
  show(byId("hide"), `${preferences.hideDecision ? "Show" : "Hide"} ${noun}`);
  drawForm();
}

/** @type {Record<string, (room: Room) => Promise<void>>} */
const ACTIONS = {
  pause: (room) => sendControl(room, room.decision?.paused ? "resume" : "pause"),
  marker: (room) => sendControl(room, "marker", `Marker ${++room.markerNumber}`),
  note: () => openForm("note"),
  "new-subject": () => openForm("new_subject"),
  report: downloadReport,
};
for (const [id, action] of Object.entries(ACTIONS))
  byId(id).addEventListener("click", () => state.room && action(state.room).catch(toast));
byId("hide").addEventListener("click", () => prefer({ hideDecision: !state.preferences.hideDecision }));
for (const [key, id] of Object.entries({ h: "hide", p: "pause", m: "marker", n: "note" }))
  shortcut(key, byId(id));

function cancel() {
  state.form = null;
  drawForm();
}

byId("ask-cancel").addEventListener("click", cancel);
dialog.addEventListener("cancel", cancel);
dialog.addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
});
