import assert from "node:assert/strict";
import { test } from "node:test";
import { SignalBuffer } from "../../../dashboard/static/traces/buffer.js";
import { design, filter } from "../../../dashboard/static/traces/filters.js";
import { automaticScale, isClipped, linesOf } from "../../../dashboard/static/traces/lines.js";
import { references, rowsOf } from "../../../dashboard/static/traces/montage.js";
import { adjacentValue, pageOf, traceSettings } from "../../../dashboard/static/traces/settings.js";

const SFREQ = 200;
const SOURCE = { electrodes: ["Fp1", "F7", "Cz"], auxiliary: [] };
const UNFILTERED = { highpass: 0, lowpass: 0, notch: 0 };

const sine = (hz, uv, seconds) =>
  Array.from({ length: seconds * SFREQ }, (_, at) => uv * Math.sin((2 * Math.PI * hz * at) / SFREQ));

const waveforms = (t_start, rows) => ({
  t_start,
  sfreq: SFREQ,
  data: Buffer.from(new Float32Array(rows.flat()).buffer).toString("base64"),
});

function lines(reference, faults = []) {
  const buffer = new SignalBuffer(3);
  buffer.add(
    waveforms(
      0,
      [50, 10, 90].map((uv) => sine(10, uv, 2)),
    ),
  );
  buffer.addStates({ t_end: 2, faults });
  return linesOf(buffer, SOURCE, rowsOf(SOURCE, reference), UNFILTERED, 0, 2);
}

test("each filter halves the power at its frequency, and the notch removes its own", () => {
  const gain = (settings, hz) => {
    const settled = filter(sine(hz, 1, 20), design({ ...UNFILTERED, ...settings }, SFREQ)).slice(10 * SFREQ);
    return ((2 * settled.reduce((sum, value) => sum + value ** 2, 0)) / settled.length).toFixed(3);
  };
  const gains = [
    gain({ highpass: 1 }, 1),
    gain({ lowpass: 35 }, 35),
    gain({ notch: 50 }, 50),
    gain({ notch: 50 }, 10),
  ];
  assert.deepEqual(gains, ["0.500", "0.500", "0.000", "1.000"]);
  assert.deepEqual(design({ ...UNFILTERED, lowpass: 70 }, 128), []);
});

test("an offset leaves no transient, and a missing sample stays a hole", () => {
  assert.deepEqual(filter([500, 500, NaN, 500], design({ highpass: 1 }, SFREQ)), [0, 0, NaN, 0]);
});

test("references subtract what they say, and the average leaves out a spoilt electrode", () => {
  const peaks = (...how) => lines(...how).map((line) => `${line.label} ${Math.round(line.peak)}`);
  assert.deepEqual(peaks("recorded"), ["Fp1 50", "F7 10", "Cz 90"]);
  assert.deepEqual(peaks("average"), ["Fp1 0", "F7 40", "Cz 40"]);
  assert.deepEqual(peaks("average", [["Cz", "noisy"]]), ["Fp1 20", "F7 20", "Cz 60"]);
  assert.deepEqual(peaks("bipolar"), ["Fp1-F7 40"]);
  assert.deepEqual(references({ electrodes: ["A", "B"] }), ["recorded"]);
});

test("a trace is clipped beyond two rows, and the automatic scale moves only when it must", () => {
  assert.deepEqual(
    lines("recorded").map((line) => isClipped(line, 20)),
    [true, false, true],
  );
  assert.deepEqual(
    [0, 300, 20].map((uv) => automaticScale(lines("recorded"), uv)),
    [200, 300, 200],
  );
});

test("a gap parts the signal, and going back starts it again", () => {
  const buffer = new SignalBuffer(1);
  const spans = () => buffer.stretches(0.5, 9).map(({ t_start, t_end }) => [t_start, t_end]);
  for (const t of [0, 1, 4]) buffer.add(waveforms(t, [sine(1, 1, 1)]));
  assert.deepEqual(spans(), [
    [0.5, 2],
    [4, 5],
  ]);
  buffer.add(waveforms(3, [sine(1, 1, 1)]));
  assert.deepEqual(spans(), [[3, 4]]);
});

test("a preference that a source does not allow gives way to the usual", () => {
  const { span, reference, notch } = traceSettings(
    { span: 7, reference: "bipolar", notch: 50 },
    { electrodes: ["A", "B", "C"] },
  );
  assert.deepEqual([span, reference, notch], [10, "recorded", 50]);
  assert.deepEqual(
    [adjacentValue("sensitivity", 2, -1), adjacentValue("sensitivity", 40, 1)],
    [undefined, 50],
  );
});

test("pages are of even size, show every row, and go round", () => {
  const rows = (page) => Object.values(pageOf(41, 32, page)).slice(0, 2);
  assert.deepEqual([0, 1, 2, -1].map(rows), [
    [0, 21],
    [21, 41],
    [0, 21],
    [21, 41],
  ]);
});
