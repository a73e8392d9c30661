// @ts-check
// The bar above a review's traces: the chosen tool, the selected mark, undo, and their keys.

import { button, byId, html, markChoice, onChoice, show } from "../dom.js";
import { onKey } from "../input.js";
import { isBad, isThroughout, stretchBetween, tidyText, toMs } from "../state/marking.js";
import { destination, timeLimits } from "../state/time.js";
import { state } from "../store.js";
import { toast } from "../toast.js";
import { ownNames } from "../words.js";
import { save, undo } from "./saving.js";

/** @import { Mark, Tool } from "../state/marking.js" */
/** @import { Room } from "../state/room.js" */

/** @type {Record<Tool, string>} */
const HINTS = {
  bad: "Drag over the traces.",
  channel: "Drag along a channel, or click its name to mark it all.",
  condition: "Name it, then drag over the traces.",
};

const [condition, text, from, to] = ["condition", "text", "from", "to"].map((name) =>
  byId(`mark-${name}`, HTMLInputElement),
);

/**
 * Set an input's value, unless it is being typed in.
 * @param {HTMLInputElement} input
 * @param {string | number} value
 */
function fill(input, value) {
  if (document.activeElement !== input) input.value = String(value);
}

/** @param {import("../state/scene.js").Scene} scene */
export function drawMarkingBar({ room: { marking } }) {
  const { table, tool, selected, writable, error, rows } = marking;
  byId("marking").hidden = !table;
  byId("traces").classList.toggle("markable", writable);
  show(byId("mark-problem"), table?.refusal ?? error);
  if (!table) return;
  byId("marking", HTMLFieldSetElement).disabled = !writable;
  markChoice("mark-tool", tool);
  condition.hidden = tool !== "condition";
  fill(condition, marking.condition);
  const names = new Set(rows.filter((mark) => !isBad(mark)).map((mark) => mark.description));
  show(
    byId("mark-names"),
    [...names].map((value) => html("option", { value })),
  );
  byId("mark-selected").hidden = !selected;
  const hint = marking.keyboardStart === null ? HINTS[tool] : "Go to the stretch's other end, and press S.";
  show(byId("mark-hint"), !selected && writable && !error && hint);
  if (selected) {
    show(byId("mark-channel"), ownNames(selected.channel), isThroughout(selected) && " throughout");
    byId("mark-times").hidden = isThroughout(selected);
    fill(text, selected.description);
    fill(from, selected.onset_s);
    fill(to, toMs(selected.onset_s + selected.duration_s));
  }
  button("mark-undo").disabled = !marking.undoStack.length;
  button("mark-redo").disabled = !marking.redoStack.length;
  show(byId("mark-saved"), marking.saving ? "Saving…" : rows.length ? `${rows.length} saved` : "No marks");
  byId("mark-saved").title = table.file;
}

/**
 * Return a handler that acts on a review's marks while the traces are on show.
 * @param {(room: Room, back: boolean) => unknown} action
 */
const markHandler = (action) => (/** @type {Event | undefined} */ event) => {
  const { room, view } = state;
  if (!room?.marking.table || view !== "monitor") return;
  action(room, event instanceof KeyboardEvent && event.shiftKey);
  state.changed("moment");
};

/**
 * Return a handler that replaces the selected mark with others, or with none.
 * @param {(mark: Mark) => Mark[]} replacement
 */
const replaceHandler = (replacement) =>
  markHandler((room) => {
    // An earlier edit of the same mark may still be on its way.
    save(room, () => {
      const { selected } = room.marking;
      return selected && { remove: [selected], add: replacement(selected) };
    });
  });

/** Begin a stretch at the cursor, or end it there. @param {Room} room */
function beginOrEnd(room) {
  const { marking, cursor, electrode } = room;
  if (cursor === null || !marking.writable) return;
  if (marking.tool === "channel" && !electrode) return toast("Choose an electrode first, under Electrodes.");
  const { keyboardStart } = marking;
  Object.assign(marking, { keyboardStart: keyboardStart === null ? cursor : null, selected: null });
  const mark = marking.newMark(
    stretchBetween(keyboardStart ?? cursor, cursor, timeLimits(room)),
    electrode ?? "",
  );
  if (mark.duration_s) save(room, () => ({ remove: [], add: [mark] }));
}

/** @param {Room} room @param {boolean} back */
function selectNext(room, back) {
  const mark = room.marking.neighbour(room.cursor ?? 0, back);
  room.marking.selected = mark;
  if (mark && !isThroughout(mark)) room.moveCursor(destination(room, mark.onset_s));
}

const remove = replaceHandler(() => []);
const undoOrRedo = markHandler(undo);

onChoice("mark-tool", (tool) =>
  markHandler(({ marking }) => Object.assign(marking, { tool, selected: null }))(undefined),
);
condition.addEventListener(
  "input",
  markHandler(({ marking }) => Object.assign(marking, { condition: condition.value })),
);
text.addEventListener("change", (event) => {
  const description = tidyText(text.value);
  replaceHandler((mark) => [{ ...mark, description }])(event);
});
for (const input of [from, to])
  input.addEventListener("change", (event) => {
    const [{ room }, ends] = [state, [from.valueAsNumber, to.valueAsNumber]];
    if (!room) return;
    const stretch = stretchBetween(ends[0], ends[1], timeLimits(room));
    replaceHandler((mark) => {
      // With no duration, a channel's stretch would become the whole recording.
      if (!(stretch.duration_s > 0 || (stretch.duration_s === 0 && !isBad(mark))))
        throw new Error("A stretch needs a start and a later end, in seconds.");
      return [{ ...mark, ...stretch }];
    })(event);
  });
for (const input of [condition, text, from, to])
  input.addEventListener("keydown", (event) => event.key === "Enter" && input.blur());
byId("mark-delete").addEventListener("click", remove);
byId("mark-undo").addEventListener("click", undoOrRedo);
byId("mark-redo").addEventListener(
  "click",
  markHandler((room) => undo(room, true)),
);

onKey("s", markHandler(beginOrEnd));
onKey("e", markHandler(selectNext));
onKey(["Delete", "Backspace"], remove);
onKey("z", undoOrRedo);
addEventListener("keydown", (event) => {
  const marking = state.room?.marking;
  if (!marking?.table || (event.target instanceof HTMLInputElement && event.target.type !== "range")) return;
  if (event.key === "Escape")
    markHandler(() => Object.assign(marking, { keyboardStart: null, selected: null }))(event);
  else if ((event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase() === "z") {
    event.preventDefault();
    undoOrRedo(event);
  }
});
