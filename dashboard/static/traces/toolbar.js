// @ts-check
// The traces' toolbar. Each setting has a key, which steps through its choices, backwards with Shift.

import { byId, html, show } from "../dom.js";
import { onKey, shortcut } from "../input.js";
import { prefer, state } from "../store.js";
import { adjacentValue, allowedChoices, CHOICES, nextChoice, SETTINGS, traceSettings } from "./settings.js";

/** @import { Setting } from "./settings.js" */

/** @type {Record<string, string>} */
const REFERENCES = { recorded: "As recorded", average: "Average", bipolar: "Bipolar" };
/** @param {string} name @returns {(hz: unknown) => string} */
const hertz = (name) => (hz) => (hz ? `${name} ${hz} Hz` : `No ${name.toLowerCase()}`);
/**
 * Each setting's title, and the words for a choice.
 * @type {Record<Setting, [string, (value: number | string) => string]>}
 */
const MENUS = {
  sensitivity: [
    "Microvolts between rows (+ and −, and A for automatic)",
    (uv) => (uv ? `${uv} µV` : `Auto${state.room?.automaticUv ? ` ${state.room.automaticUv} µV` : ""}`),
  ],
  span: ["Time shown ([ and ])", (s) => `${s} s`],
  highpass: ["High-pass filter (I)", hertz("High-pass")],
  lowpass: ["Low-pass filter (L)", hertz("Low-pass")],
  notch: ["Notch filter (O)", hertz("Notch")],
  reference: ["Reference: as recorded, average, or longitudinal bipolar (R)", (name) => REFERENCES[name]],
  rows: ["Channels on a page (C)", (count) => (count ? `${count} rows` : "Fit rows")],
};

const source = () => state.room?.source ?? null;
const currentSettings = () => traceSettings(state.preferences, source());

/** @param {{ first: number, stop: number, count: number }} page */
export function drawToolbar({ first, stop, count }) {
  const settings = currentSettings();
  for (const name of SETTINGS) {
    const [select, value, choices] = [
      byId(`trace-${name}`, HTMLSelectElement),
      String(settings[name]),
      allowedChoices(name, source()),
    ];
    // A list that is open must not change under the pointer.
    if (document.activeElement === select && select.value === value) continue;
    show(
      select,
      CHOICES[name].map((each) =>
        html(
          "option",
          { value: each, disabled: choices.includes(each) ? undefined : "" },
          MENUS[name][1](each),
        ),
      ),
    );
    select.value = value;
  }
  byId("pager").hidden = stop - first === count;
  show(byId("page-shown"), `${first + 1}–${stop} of ${count}`);
  byId("full").setAttribute("aria-pressed", String(Boolean(state.preferences.full)));
}

/**
 * Step a setting up or down. An automatic scale steps from its present value.
 * @param {"sensitivity" | "span"} name
 * @param {number} by
 */
function step(name, by) {
  const value = adjacentValue(name, currentSettings()[name] || (state.room?.automaticUv ?? 0), by);
  if (value) prefer({ [name]: value });
}

/** Turn the page of channels. @param {number} by */
function turn(by) {
  if (state.room) state.room.tracePage = (state.room.tracePage ?? 0) + by;
  state.changed("state");
}

for (const name of SETTINGS) {
  const select = html("select", { id: `trace-${name}`, title: MENUS[name][0], "aria-label": MENUS[name][0] });
  select.addEventListener("change", () => prefer({ [name]: CHOICES[name][select.selectedIndex] }));
  byId("trace-settings").append(select);
}
byId("page-back").addEventListener("click", () => turn(-1));
byId("page-on").addEventListener("click", () => turn(1));
byId("full").addEventListener("click", () => prefer({ full: !state.preferences.full }));

/** @type {typeof onKey} */
const onTraceKey = (keys, action) =>
  onKey(keys, (event) => state.room && state.view === "monitor" && action(event));
/** @type {Record<string, Setting>} */
const CYCLE_KEYS = { i: "highpass", l: "lowpass", o: "notch", r: "reference", c: "rows" };
for (const [key, name] of Object.entries(CYCLE_KEYS))
  onTraceKey(key, (event) =>
    prefer({
      [name]: nextChoice(allowedChoices(name, source()), currentSettings()[name], event.shiftKey ? -1 : 1),
    }),
  );
onTraceKey(["+", "="], () => step("sensitivity", -1));
onTraceKey("-", () => step("sensitivity", 1));
onTraceKey("a", () => prefer({ sensitivity: 0 }));
onTraceKey("[", () => step("span", -1));
onTraceKey("]", () => step("span", 1));
onTraceKey("PageUp", () => turn(-1));
onTraceKey("PageDown", () => turn(1));
onTraceKey("Escape", () => state.preferences.full && prefer({ full: false }));
shortcut("f", byId("full"));
