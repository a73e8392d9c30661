// Messages as the server would send them, with made-up values.

import { parse } from "../../../dashboard/static/state/address.js";
import { PageState } from "../../../dashboard/static/state/page.js";

export const subject = (turn, code, more = {}) => ({
  turn,
  code,
  start_s: 60 * turn,
  end_s: null,
  state: null,
  label: null,
  ...more,
});

export const health = (more = {}) => ({
  state: "live",
  t_now: 100,
  faults: [],
  bridges: [],
  player: null,
  review: null,
  has_past: true,
  ...more,
});

export const REVIEW = health({
  state: "ended",
  review: { start_s: 0, end_s: 180, analysed: 1 },
  player: { held: true, speed: 1, t: 10 },
});

export const replay = (t, held) => health({ t_now: t, player: { held, speed: 1, t } });

export function roomState(name, { source = {}, ...more } = {}) {
  const montage = { electrodes: ["C3", "C4"], auxiliary: [], warnings: [] };
  return {
    history_id: name,
    source: { name, window_s: 10, hop_s: 1, end_s: 180, endless: false, ...montage, ...source },
    model: { families: ["ste"], classes: ["control", "case"] },
    health: health(),
    decision: null,
    verdict: null,
    verdict_turn: null,
    subjects: [subject(0, "A")],
    ...more,
  };
}

export function verdict(t_end, p, turn, { counts = true, ...decision } = {}) {
  const body = { index: t_end, t_end, usable: true, p, weight: 1, families: { ste: p }, influences: [] };
  return {
    type: "verdict",
    room: 0,
    turn,
    counts,
    verdict: { ...body, decision: { state: "undecided", p, ...decision } },
  };
}

export function greet(page, states, hello = {}) {
  page.receive({ type: "hello", rooms: states.length, ...hello });
  for (const [room, state] of states.entries()) if (state) page.receive({ type: "state", room, state });
  return page;
}

export const opened = (hash, states, hello) => greet(new PageState(parse(hash), {}), states, hello);
