// @ts-check
// Keyboard shortcuts, which work except while text is being typed, and the handling of clicks.

/** @type {Map<string, (event: KeyboardEvent) => unknown>} */
const actions = new Map();
let pressedOnce = false;

/**
 * Call `action` at any of these keys. A letter is given in lower case, and works with Shift too.
 * @param {string | string[]} keys
 * @param {(event: KeyboardEvent) => unknown} action
 */
export function onKey(keys, action) {
  for (const key of [keys].flat()) actions.set(key, action);
}

/** Have a key press a button, if that is on show. @param {string} key @param {HTMLElement} button */
export const shortcut = (key, button) =>
  onKey(key, (event) => event.repeat || (button.offsetParent && button.click()));

addEventListener("keydown", (event) => {
  const action = actions.get(event.key?.length === 1 ? event.key.toLowerCase() : event.key);
  const target = event.target instanceof Element ? event.target : document.body;
  // AltGr, which many keyboards need for brackets, arrives as Ctrl and Alt together.
  const chord = event.metaKey || event.ctrlKey !== event.altKey;
  const typing =
    target.matches("input:not([type=range]), textarea") || document.querySelector("dialog[open]");
  const pressing = event.key === " " && target.matches("button:not([role=tab]), summary");
  if (!action || chord || typing || pressing || event.defaultPrevented) return;
  event.preventDefault();
  action(event);
});

/**
 * Count a double click on a button once, whatever lies under the pointer by its second half. Buttons that may
 * be clicked repeatedly are marked `data-repeats`.
 * @param {MouseEvent} event
 */
function ignoreSecondClick(event) {
  if (!event.detail) return;
  const pressed = event.target instanceof Element ? event.target.closest("button") : null;
  if (event.detail === 1) pressedOnce = pressed !== null && !("repeats" in pressed.dataset);
  else if (pressedOnce) {
    event.preventDefault();
    event.stopPropagation();
  }
  // After a click, Space and the arrows go on moving through time.
  if (event.type === "click" && !pressed?.form) pressed?.blur();
}

addEventListener("mousedown", ignoreSecondClick, { capture: true });
addEventListener("click", ignoreSecondClick, { capture: true });
