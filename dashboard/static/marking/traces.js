// @ts-check
// Marking on the traces: drag for a stretch or its edge, click a channel's name, and see the marks.

import { NEAR_PX } from "../detail.js";
import { byId } from "../dom.js";
import { isBad, isThroughout, stretchBetween } from "../state/marking.js";
import { timeLimits } from "../state/time.js";
import { state } from "../store.js";
import { colour } from "../theme.js";
import { toast } from "../toast.js";
import { save, toggleChannel } from "./saving.js";

/** @import { Mark } from "../state/marking.js" */
/** @import { Room } from "../state/room.js" */
/** @import { Frame } from "../traces/view.js" */

const DRAG_PX = 4;
const TWO_CHANNELS = "A bipolar row has two channels. Press R for another reference.";

const canvas = byId("traces", HTMLCanvasElement);
/** What was last drawn. @type {{ frame: Frame, rows: { names: string[] }[] } | null} */
let drawn = null;
/**
 * Where the pointer went down, and the mark whose edge it holds.
 * @type {{ x: number, t: number, names: string[], of: Mark | null, onName: boolean } | null}
 */
let press = null;

/**
 * Shade each mark of the table, and outline the selected one. Call it before the traces are drawn.
 * @param {CanvasRenderingContext2D} context
 * @param {Frame} frame
 * @param {{ names: string[] }[]} rows
 * @param {Room} room
 */
export function drawMarking(context, frame, rows, { marking, cursor }) {
  drawn = { frame, rows };
  const { draft, keyboardStart, selected } = marking;
  const keyed =
    keyboardStart !== null && cursor !== null && stretchBetween(keyboardStart, cursor, [0, Infinity]);
  const growing = draft?.mark ?? (keyed ? marking.newMark(keyed, state.room?.electrode ?? "") : null);
  const height = (frame.bottom - frame.top) / rows.length;
  for (const mark of [...marking.rows.filter((each) => each !== draft?.of), ...(growing ? [growing] : [])]) {
    const [from, to] = isThroughout(mark) ? [0, Infinity] : [mark.onset_s, mark.onset_s + mark.duration_s];
    if (to < frame.from || from > frame.to) continue;
    const [left, right] = [Math.max(from, frame.from), Math.min(to, frame.to)].map((t) =>
      Math.round(frame.x(t)),
    );
    const own = rows.flatMap(({ names }, row) => (names.includes(mark.channel) ? [[row, 1]] : []));
    for (const [row, count] of mark.channel ? own : [[0, rows.length]]) {
      const box = /** @type {const} */ ([left, frame.top + row * height, right - left, count * height]);
      context.fillStyle = isBad(mark) ? colour("fault-wash") : `${colour("drift")}22`;
      context.fillRect(...box);
      context.strokeStyle = colour(isBad(mark) ? "fault-ink" : "drift");
      context.lineWidth = mark === growing || mark === selected ? 2 : 0.5;
      context.strokeRect(...box);
    }
  }
}

/** Return what lies under the pointer in a review. @param {PointerEvent} event */
function under({ clientX, clientY }) {
  const { room } = state;
  if (!drawn || !room?.marking.table) return null;
  const [{ frame, rows }, box] = [drawn, canvas.getBoundingClientRect()];
  const [x, y] = [clientX - box.left, clientY - box.top];
  const perPixel = (frame.to - frame.from) / (frame.right - frame.left);
  const t = frame.from + (Math.min(Math.max(x, frame.left), frame.right) - frame.left) * perPixel;
  const names = rows[Math.floor((rows.length * (y - frame.top)) / (frame.bottom - frame.top))]?.names ?? [];
  const { selected } = room.marking;
  const edges = selected?.duration_s ? [selected.onset_s, selected.onset_s + selected.duration_s] : [];
  const beside = !selected?.channel || names.includes(selected.channel);
  const edge = beside ? edges.findIndex((each) => Math.abs(frame.x(each) - x) <= DRAG_PX) : -1;
  const onName = x < frame.left - DRAG_PX;
  return {
    room,
    x,
    t,
    names,
    onName,
    slack_s: NEAR_PX * perPixel,
    anchor: edge < 0 ? null : edges[1 - edge],
  };
}

function cancel() {
  press = null;
  if (state.room) state.room.marking.draft = null;
  state.changed("moment");
}

canvas.addEventListener("pointerdown", (event) => {
  const here = event.button === 0 && under(event);
  if (!here) return;
  const { room, x, t, names, anchor, onName } = here;
  // A text that is being typed belongs to the mark that is still selected.
  if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
  press = { x, t: anchor ?? t, names, onName, of: anchor === null ? null : room.marking.selected };
  canvas.setPointerCapture(event.pointerId);
});

canvas.addEventListener("pointermove", (event) => {
  const here = under(event);
  const shape = here?.onName ? "pointer" : here?.anchor === null ? "crosshair" : "ew-resize";
  canvas.style.cursor = here?.room.marking.writable ? shape : "";
  if (!here || !press || press.onName || !here.room.marking.writable) return;
  const { marking } = here.room;
  if (!marking.draft && Math.abs(here.x - press.x) < DRAG_PX) return;
  const stretch = stretchBetween(press.t, here.t, timeLimits(here.room));
  const { of, names } = press;
  if (!of && marking.tool === "channel" && names.length !== 1) {
    toast(names.length ? TWO_CHANNELS : "Start dragging on an EEG channel.");
    return cancel();
  }
  marking.draft = { mark: of ? { ...of, ...stretch } : marking.newMark(stretch, names[0]), of };
  state.changed("moment");
});

canvas.addEventListener("pointerup", async (event) => {
  const [here, began] = [under(event), press];
  press = null;
  if (!here || !began) return;
  const { room, t, names, slack_s } = here;
  const { marking } = room;
  const { draft } = marking;
  if (draft) {
    const change = { remove: draft.of ? [draft.of] : [], add: [draft.mark] };
    if (draft.mark.duration_s) await save(room, () => change);
    if (marking.draft === draft) marking.draft = null;
  } else if (Math.abs(here.x - began.x) >= DRAG_PX) {
    if (marking.table?.refusal) toast(marking.table.refusal);
  } else if (!began.onName) marking.selected = marking.at(t, names, slack_s);
  else if (names.length > 1) toast(TWO_CHANNELS);
  else if (names.length) toggleChannel(room, names[0]);
  state.changed("moment");
});

canvas.addEventListener("pointercancel", cancel);
addEventListener("keydown", (event) => event.key === "Escape" && press && cancel());
