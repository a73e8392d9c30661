// A head seen from above with its nose up, in SVG. Its radius is 100.

import { html, svg } from "./dom.js";
import { gradient, ramp } from "./theme.js";
import { ownNames } from "./words.js";

const GRID = 48;

/** Return an electrode's position in the SVG's coordinates. */
export const headPoint = ([x, y]) => [100 * x, -100 * y];

/** Return a head's outline, with `under` drawn below it and `over` above. */
export const head = (label, under, ...over) =>
  svg(
    "svg",
    { viewBox: "-110 -113 220 217", role: "img", "aria-label": label },
    under,
    svg("circle", { class: "outline", r: 100 }),
    svg("path", {
      class: "outline",
      d: "M-11-99.4 0-111 11-99.4M-99-14c-11-4-11 32 0 28M99-14c11-4 11 32 0 28",
    }),
    over,
  );

export const colourBar = (low, high, rampName = "amount") =>
  html("div", { class: "scale" }, low, html("i", { style: { background: gradient(rampName) } }), high);

/** Return an image of the distance-weighted mean, which never leaves the range of the values. */
function interpolatedMap(points, [low, high], colours) {
  const canvas = html("canvas", { width: GRID, height: GRID });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  const image = context.createImageData(GRID, GRID);
  const softness = 2.8 / points.length;
  for (let cell = 0; cell < GRID * GRID; cell++) {
    const [x, y] = [(((cell % GRID) + 0.5) / GRID) * 2 - 1, 1 - ((Math.floor(cell / GRID) + 0.5) / GRID) * 2];
    let [sum, total] = [0, 0];
    for (const point of points) {
      const near = 1 / ((x - point.x) ** 2 + (y - point.y) ** 2 + softness);
      sum += near * near * near * point.value;
      total += near * near * near;
    }
    image.data.set([...colours((sum / total - low) / (high - low)), 255], 4 * cell);
  }
  context.putImageData(image, 0, 0);
  return svg("image", {
    href: canvas.toDataURL(),
    x: -100,
    y: -100,
    width: 200,
    height: 200,
    style: { clipPath: "circle(50%)" },
  });
}

/** Return a grid with a cell for each channel, for a source whose positions are not known. */
function cells(label, channels, values, [low, high], colours) {
  const across = Math.ceil(Math.sqrt(channels.length / (channels.length <= 24 ? 2.5 : 1)));
  const [width, height] = [200 / across, Math.min(200 / Math.ceil(channels.length / across), 44)];
  const top = (200 - height * Math.ceil(channels.length / across)) / 2;
  const cell = (name, at) => {
    const [x, y] = [(at % across) * width, top + Math.floor(at / across) * height];
    const fill = values[at] == null ? "none" : `rgb(${colours((values[at] - low) / (high - low))})`;
    const size = Math.min(13, (1.5 * width) / name.length);
    return svg(
      "g",
      {},
      svg("title", {}, name),
      svg("rect", { x, y, width: width - 1, height: height - 1, fill }),
      size >= 8 &&
        svg("text", { class: "cell", x: x + width / 2, y: y + height / 2, "font-size": size }, name),
    );
  };
  return svg("svg", { viewBox: "0 0 200 200", role: "img", "aria-label": label }, channels.map((name, at) => cell(ownNames(name), at)));
}

/** Whether enough of the channels have a position to be mapped on a head. */
export const fitsHead = (channels, positions) =>
  channels.filter((name) => Object.hasOwn(positions, name)).length >= Math.max(3, channels.length / 4);

/** Return a map of one value per channel. Channels with no value are left out. */
export function topography(label, channels, positions, values, limits, rampName) {
  const points = channels.flatMap((name, at) =>
    Object.hasOwn(positions, name) && values[at] != null
      ? { name, x: positions[name][0], y: positions[name][1], value: values[at] }
      : [],
  );
  const map = !fitsHead(channels, positions)
    ? cells(label, channels, values, limits, ramp(rampName))
    : head(
        label,
        points.length > 0 && interpolatedMap(points, limits, ramp(rampName)),
        points.map(({ name, x, y }) =>
          svg(
            "circle",
            { class: "dot", cx: 100 * x, cy: -100 * y, r: points.length > 70 ? 1 : 1.8 },
            svg("title", {}, ownNames(name)),
          ),
        ),
      );
  return html("div", { class: "fill" }, map);
}
