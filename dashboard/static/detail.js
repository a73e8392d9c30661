// @ts-check
// The card that says what lies under the pointer in a plot.

import { html, show } from "./dom.js";
import { fineClock } from "./format.js";
import { eventName, eventText } from "./words.js";

/** How near the pointer must come to a line. */
export const NEAR_PX = 6;

const EVENTS_LISTED = 4;

/**
 * Show a card beside `x` in its plot, or hide it if it has nothing to say.
 * @param {HTMLElement} card
 * @param {number} x
 * @param {import("./dom.js").Child[]} content
 */
export function showDetail(card, x, ...content) {
  show(card, ...content);
  card.hidden = !card.firstChild;
  const across = card.parentElement?.clientWidth ?? 0;
  card.style.left = `${Math.max(x > across / 2 ? x - card.offsetWidth - 12 : x + 12, 0)}px`;
}

/**
 * Return a line for each of the nearest events within `tolerance_s` of a time.
 * @param {Iterable<import("./state/messages.js").LogEvent>} events
 * @param {number} t
 * @param {number} tolerance_s
 */
export function eventsNear(events, t, tolerance_s) {
  const near = [...events].filter(
    (event) => event.t - tolerance_s <= t && t <= event.t + event.duration_s + tolerance_s,
  );
  // A flood of markers must not push out a note among them.
  const crowding = (/** @type {{ kind: string }} */ event) => Number(event.kind === "marker");
  near.sort((a, b) => crowding(a) - crowding(b) || Math.abs(a.t - t) - Math.abs(b.t - t));
  const lines = near
    .slice(0, EVENTS_LISTED)
    .sort((a, b) => a.t - b.t)
    .map((event) =>
      html(
        "p",
        {},
        html("b", {}, `${eventName(event)} at ${fineClock(event.t)} `),
        eventText(event).slice(0, 240),
      ),
    );
  const more = near.length - lines.length;
  return more ? [...lines, html("p", { class: "caption" }, `${more} more in the log`)] : lines;
}

/**
 * Call `point` with the pointer's place in a box, and with null when it has left.
 * @param {HTMLElement} box
 * @param {(where: { x: number, y: number } | null) => void} point
 */
export function onPointing(box, point) {
  /** @param {PointerEvent} event */
  const move = ({ clientX, clientY }) => {
    const { left, top } = box.getBoundingClientRect();
    point({ x: clientX - left, y: clientY - top });
  };
  box.addEventListener("pointermove", move);
  box.addEventListener("pointerdown", move);
  // A finger has to leave before what it touched can be read.
  box.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
  box.addEventListener("blur", () => box.matches(":hover") || point(null));
  box.addEventListener("keydown", (event) => event.key === "Escape" && point(null));
}
