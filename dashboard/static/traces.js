// The last ten seconds of each channel, on one scale that follows the signal.

import { byId, show, surface } from "./dom.js";
import { TRACES_S } from "./room.js";
import { colour, font } from "./theme.js";
import { brief, clock } from "./words.js";

const [LEFT, RIGHT, BOTTOM] = [44, 8, 18];
const ROW_SDS = 7;
// How far a trace may swing into its neighbours' rows.
const REACH_ROWS = 1.2;

let rowUv = 0;

/** Choose 1, 2 or 5 times a power of ten, and keep it until the signal has clearly changed. */
function rescale(chunks, count) {
  const sizes = Array.from({ length: count }, (_, channel) => {
    let [sum, samples] = [0, 0];
    for (const { values, length } of chunks) {
      for (let at = 0; at < length; at += 3, samples++) sum += Math.abs(values[channel * length + at]) || 0;
    }
    return (1.25 * sum) / samples;
  });
  const wanted = ROW_SDS * sizes.sort((a, b) => a - b)[count >> 1] || rowUv || 50;
  if (wanted > rowUv / 1.8 && wanted < rowUv * 1.8) return;
  const decade = 10 ** Math.floor(Math.log10(wanted));
  rowUv = decade * [1, 2, 5, 10].find((step) => step * 1.5 >= wanted / decade);
}

function trace(context, chunks, channel, x, middle, row) {
  let previous = -Infinity;
  context.beginPath();
  for (const { t_end, sfreq, values, length } of chunks) {
    for (let at = 0; at < length; at++) {
      const [t, value] = [t_end - (length - at) / sfreq, values[channel * length + at]];
      if (t <= previous || t < x.from || !Number.isFinite(value)) continue;
      const y = middle - row * Math.max(-REACH_ROWS, Math.min(REACH_ROWS, value / rowUv));
      if (t - previous < 2.5 / sfreq) context.lineTo(x.of(t), y);
      else context.moveTo(x.of(t), y);
      previous = t;
    }
  }
  context.stroke();
}

export function drawTraces({ traces, source, health }) {
  const { context, width, height } = surface(byId("traces"));
  context.font = font(11);
  context.textAlign = "center";
  context.fillStyle = colour("muted");
  if (!traces.length) {
    show(byId("trace-scale"));
    context.font = font(13);
    return context.fillText("No signal yet.", width / 2, height / 2);
  }
  const { channels } = source;
  const from = traces.at(-1).t_end - TRACES_S;
  const x = { from, of: (t) => LEFT + ((t - from) / TRACES_S) * (width - LEFT - RIGHT) };
  const row = (height - BOTTOM) / (channels.length + 0.6);
  rescale(traces, channels.length);
  show(byId("trace-scale"), `Filtered · ${brief(rowUv)} µV between rows · positive up`);

  for (let t = Math.max(Math.ceil(from), 0); t <= from + TRACES_S; t++) {
    context.fillStyle = colour("rule");
    context.fillRect(Math.round(x.of(t)), 0, 1, height - BOTTOM);
    context.fillStyle = colour("muted");
    if (t % 2 === 0 && x.of(t) < width - 22) context.fillText(clock(t), x.of(t), height - 7);
  }

  const faulty = new Set(health.faults.map(([name]) => name));
  const labelEvery = Math.ceil(9 / row);
  context.textAlign = "right";
  // A line no wider than one device pixel is drawn several times faster.
  context.lineWidth = 1 / devicePixelRatio;
  channels.forEach((name, channel) => {
    const [middle, bad] = [row * (channel + 0.8), faulty.has(name)];
    if (bad) {
      context.fillStyle = colour("fault-wash");
      context.fillRect(0, middle - row / 2, width - RIGHT, row);
    }
    context.font = font(Math.min(11, Math.max(row, 9)), bad ? 700 : 400);
    context.fillStyle = colour(bad ? "fault-ink" : "muted");
    const crowded = channels
      .slice(Math.max(channel - labelEvery + 1, 0), channel + labelEvery)
      .some((near) => faulty.has(near));
    if (bad || (channel % labelEvery === 0 && !crowded)) context.fillText(name, LEFT - 8, middle, LEFT - 10);
  });
  channels.forEach((name, channel) => {
    context.strokeStyle = colour(faulty.has(name) ? "fault-ink" : "trace");
    trace(context, traces, channel, x, row * (channel + 0.8), row);
  });
}
