// One feature over time.

import { html, show } from "../dom.js";
import { axisTicks, clock, significant } from "../format.js";
import { goToTime } from "../playback/transport.js";
import { bisect } from "../state/time.js";
import { axis, colour, fitPlot } from "../theme.js";
import { drawEvents, drawGaps, timeAxis } from "../timeline-marks.js";

/** The plot of one feature, with the windows that have been fetched for it. */
export class Lane {
  /** The feature's label and unit, or null until the server has answered. */
  about = null;
  /** The index of the first window that has not been fetched. */
  since = 0;
  /** Whether the windows include some that a held replay has not played. */
  hasUnplayed = false;
  #windows = new Map();
  #data = [[], []];
  #span = [0, 1];
  #plot = null;
  #value = html("span", { class: "value" });
  #title = html("h3", {});
  #box = html("div", { class: "fill" });

  constructor(room, feature) {
    Object.assign(this, { room, feature });
    const remove = html("button", { class: "plain", value: feature }, "Remove");
    this.element = html(
      "figure",
      { class: "lane" },
      html("figcaption", {}, this.#title, this.#value, remove),
      this.#box,
    );
  }

  /** Take more of a trend from the server, or the `whole` of it. It sends only the windows that count. */
  add({ about, index, t_end, values }, whole) {
    this.about = about;
    if (whole) this.#windows.clear();
    if (!index.length) return;
    this.since = index.at(-1) + 1;
    t_end.forEach((t, row) => this.#windows.set(t, [index[row], values[row]]));
    const { hop_s } = this.room.source.features;
    const [times, known] = (this.#data = [[], []]);
    let before = null;
    for (const [t, [number, value]] of [...this.#windows].sort((a, b) => a[0] - b[0])) {
      // No line crosses a gap. Old windows that the server has thinned out are no gap.
      if (t - times.at(-1) > (Math.abs(number - before) + 0.5) * hop_s)
        (times.push(t - hop_s / 2), known.push(null));
      (times.push(t), known.push(value));
      before = number;
    }
  }

  draw(span, labelled) {
    [this.#span, this.labelled] = [span, labelled];
    const { label, unit } = this.about;
    show(this.#title, label, unit && html("span", { class: "caption" }, ` (${unit})`));
    this.#title.title = this.feature;
    if (!this.#box.clientWidth) return;
    this.#plot ??= this.#create();
    fitPlot(this.#plot, this.#box);
    this.#plot.setData(this.#data);
    this.#showValue();
  }

  destroy() {
    this.#plot?.destroy();
  }

  /** Write the value under the pointer, or else at the moment on show. */
  #showValue() {
    const [times, values] = this.#data;
    const row = this.#plot?.cursor.idx ?? bisect(times, (this.room.cursor ?? this.#span[1]) + 1e-6) - 1;
    const value = values[row] == null ? "No value" : significant(values[row], 3).replace("-", "−");
    show(
      this.#value,
      row >= 0 && [html("b", {}, value), html("span", { class: "caption" }, ` at ${clock(times[row])}`)],
    );
  }

  #drawCursor({ ctx, bbox, valToPos }) {
    if (this.room.cursor === null) return;
    ctx.fillStyle = colour("ink");
    ctx.fillRect(valToPos(this.room.cursor, "x", true) - 1, bbox.top, 2, bbox.height);
  }

  #create() {
    const range = (_, least, most) => (least == null ? [0, 1] : uPlot.rangeNum(least, most, 0.1, true));
    const options = {
      width: 600,
      height: 100,
      padding: [14, 18, 0, 0],
      legend: { show: false },
      select: { show: false },
      cursor: { y: false, drag: { x: false, setScale: false }, sync: { key: "trends" } },
      scales: { x: { time: false, range: () => this.#span }, y: { range } },
      axes: [
        timeAxis(),
        axis({
          size: 66,
          // The lowest tick must clear the first time.
          gap: 13,
          space: 18,
          splits: (_, __, min, max, step) => axisTicks(min, max, step),
          values: (_, ticks) => ticks.map((tick) => significant(tick)),
        }),
      ],
      series: [
        {},
        { stroke: () => colour("trace"), width: 1.5, points: { size: 3, fill: () => colour("trace") } },
      ],
      hooks: {
        drawAxes: [(chart) => drawGaps(chart, this.room)],
        draw: [(chart) => drawEvents(chart, this.room, this.labelled), (chart) => this.#drawCursor(chart)],
        setCursor: [() => this.#showValue()],
      },
    };
    const plot = new uPlot(options, this.#data, this.#box);
    plot.over.addEventListener("click", ({ offsetX }) => goToTime(plot.posToVal(offsetX, "x")));
    return plot;
  }

  get values() {
    return this.#data;
  }
}
