// @ts-check
// The protocol's bar: each block with its clean seconds, the time left, and the buttons that step through it.

import { sendControl } from "./controls.js";
import { button, byId, html, onChoice, show } from "./dom.js";
import { clock } from "./format.js";
import { shortcut } from "./input.js";
import { state } from "./store.js";
import { toast } from "./toast.js";

/** @import { BlockState } from "./state/messages.js" */

/**
 * Return a block's style, and the words for its progress.
 * @param {BlockState} block
 * @param {boolean} running
 */
function blockStatus({ shown, takes, skipped, seconds }, running) {
  if (!shown) return ["", skipped ? "skipped" : clock(seconds)];
  const { clean_s, enough_s, checked, take } = shown;
  const [clean, which] = [
    `${Math.floor(clean_s)} s clean`,
    takes > 1 ? `, take ${take.number} of ${takes}` : "",
  ];
  if (running) return ["running", `${clean} of ${Math.ceil(enough_s)} needed${which}`];
  if (clean_s >= enough_s) return ["enough", `${clean}, enough${which}`];
  return checked
    ? ["short", `${clean}, too little: ${Math.ceil(enough_s)} needed${which}`]
    : ["", `${clean} so far${which}`];
}

export function drawProtocol() {
  const { room, lost } = state;
  const protocol = room?.mode === "review" ? null : room?.health.protocol;
  byId("protocol").hidden = !protocol;
  if (!room || !protocol) return;
  const { blocks, running, left_s, upcoming } = protocol;
  const disabled = lost || !room.health.takes_controls || room.health.state === "ended";
  const lines = blocks.map((block, at) => {
    const [kind, words] = blockStatus(block, at === running);
    const again = {
      class: "plain",
      value: at + 1,
      "aria-label": `Repeat ${block.name}`,
      disabled: disabled ? "" : undefined,
    };
    const passed = block.takes > 0 || block.skipped;
    return html(
      "li",
      { class: kind },
      html("b", {}, block.name),
      html("span", {}, words),
      passed && html("button", again, "Repeat"),
    );
  });
  show(byId("blocks"), lines);
  const now = blocks[running ?? upcoming ?? -1];
  const heading =
    running !== null
      ? `${now.name}: ${clock(Math.ceil(left_s ?? 0))} left`
      : now
        ? `Next: ${now.name}`
        : "All blocks done";
  show(
    byId("block-now"),
    html("b", {}, heading),
    now?.instruction && html("span", { class: "caption" }, ` ${now.instruction}`),
  );
  button("block-start").value = button("block-skip").value = String(1 + (running ?? upcoming ?? 0));
  button("block-start").disabled = disabled || running !== null || upcoming === null;
  button("block-skip").disabled = disabled || !now;
  byId("block-start").classList.toggle("primary", !button("block-start").disabled);
}

/** @param {string} action @param {string} block */
const step = (action, block = "") => state.room && sendControl(state.room, action, block).catch(toast);

// Each names the block that the page shows, so that a second press never takes another.
for (const verb of ["start", "skip"])
  button(`block-${verb}`).addEventListener("click", () =>
    step(`${verb}_block`, button(`block-${verb}`).value),
  );
onChoice("blocks", (block) => step("repeat_block", block));
shortcut("b", byId("block-start"));
