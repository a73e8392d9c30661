// Unfiltered signal and the electrodes' states over a span of time.

const KEPT_S = 45;

function decode(data) {
  const text = atob(data);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Float32Array(bytes.buffer);
}

/** A run of consecutive samples, with no gap. */
class Stretch {
  #parts = [];
  length = 0;

  constructor(t_start, sfreq) {
    this.t_start = t_start;
    this.sfreq = sfreq;
  }

  get t_end() {
    return this.t_start + this.length / this.sfreq;
  }

  append(piece, first, stop) {
    this.#parts.push({ piece, first, stop });
    this.length += stop - first;
  }

  /** Return a copy of one channel's samples. */
  row(channel) {
    const values = new Float64Array(this.length);
    let filled = 0;
    for (const { piece, first, stop } of this.#parts) {
      values.set(
        piece.values.subarray(channel * piece.length + first, channel * piece.length + stop),
        filled,
      );
      filled += stop - first;
    }
    return values;
  }
}

/** The last `kept_s` seconds of signal. Its rows are the EEG channels, then the auxiliary ones. */
export class SignalBuffer {
  #pieces = [];
  states = [];

  constructor(rows, kept_s = KEPT_S) {
    this.rows = rows;
    this.kept_s = kept_s;
  }

  /** Return a buffer that keeps all of these waveforms messages. */
  static of(rows, messages) {
    const buffer = new SignalBuffer(rows, Infinity);
    for (const message of messages) buffer.add(message);
    return buffer;
  }

  /** The time just past the newest sample, or null. */
  get t_end() {
    const last = this.#pieces.at(-1);
    return last ? last.t_start + last.length / last.sfreq : null;
  }

  /** Take a waveforms message. One that goes back in time, as after a seek, starts the buffer again. */
  add({ t_start, sfreq, data }) {
    if (t_start <= this.#pieces.at(-1)?.t_start) [this.#pieces, this.states] = [[], []];
    const values = decode(data);
    this.#pieces.push({ t_start, sfreq, values, length: values.length / this.rows });
    while (this.#pieces[1]?.t_start < t_start - this.kept_s) this.#pieces.shift();
  }

  /** Take an electrodes message. */
  addStates(states) {
    this.states.push(states);
    while (this.states[0].t_end < states.t_end - this.kept_s) this.states.shift();
  }

  /** Return the unbroken stretches between two times. */
  stretches(from, to) {
    const found = [];
    for (const piece of this.#pieces) {
      const { t_start, sfreq, length } = piece;
      const [first, stop] = [from, to].map((t) =>
        Math.min(Math.max(Math.ceil((t - t_start) * sfreq), 0), length),
      );
      if (first >= stop) continue;
      const t = t_start + first / sfreq;
      if (!(Math.abs(found.at(-1)?.t_end - t) < 0.5 / sfreq)) found.push(new Stretch(t, sfreq));
      found.at(-1).append(piece, first, stop);
    }
    return found;
  }
}
