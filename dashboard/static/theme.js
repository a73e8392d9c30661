// The colours and font of theme.css, for what is drawn on a canvas.

export const darkScheme = matchMedia("(prefers-color-scheme: dark)");

const known = new Map();

/** Return the value of one of theme.css's colours. */
export function colour(name) {
  const key = `${darkScheme.matches} ${name}`;
  if (!known.has(key)) known.set(key, getComputedStyle(document.body).getPropertyValue(`--${name}`).trim());
  return known.get(key);
}

export const font = (size, weight = 400) => `${weight} ${size}px Inter, system-ui, "Segoe UI", sans-serif`;

/** A uPlot axis in the page's style. */
export const axis = (options) => ({
  font: font(11),
  stroke: () => colour("muted"),
  grid: { stroke: () => colour("rule"), width: 1 },
  ticks: { show: false },
  ...options,
});

/** Confine drawing to a uPlot's plotting area. */
export function clipToPlot({ ctx, bbox }) {
  ctx.clip(new Path2D(`M${bbox.left} ${bbox.top}h${bbox.width}v${bbox.height}h${-bbox.width}z`));
}

/** Resize a uPlot to fill its box. */
export function fitPlot(plot, box) {
  const size = { width: box.clientWidth, height: box.clientHeight };
  if (plot.width !== size.width || plot.height !== size.height) plot.setSize(size);
}

// Lightness runs one way through each ramp, or each half of it, so they read without colour vision.
const RAMPS = {
  amount: [
    [
      [240, 246, 250],
      [150, 200, 224],
      [45, 127, 184],
      [12, 48, 96],
    ],
    [
      [27, 38, 52],
      [32, 90, 138],
      [80, 168, 220],
      [222, 242, 252],
    ],
  ],
  polarity: [
    [
      [94, 60, 153],
      [178, 171, 210],
      [247, 247, 247],
      [128, 205, 193],
      [1, 115, 102],
    ],
    [
      [186, 160, 240],
      [104, 84, 156],
      [33, 42, 53],
      [36, 122, 112],
      [112, 220, 200],
    ],
  ],
};

/** Return a function from a share of 1 to [red, green, blue]. */
export function ramp(name) {
  const stops = RAMPS[name][Number(darkScheme.matches)];
  return (share) => {
    const along = Math.min(Math.max(share || 0, 0), 1) * (stops.length - 1);
    const at = Math.min(Math.floor(along), stops.length - 2);
    return stops[at].map((low, part) => Math.round(low + (along - at) * (stops[at + 1][part] - low)));
  };
}

export const gradient = (name) =>
  `linear-gradient(to right, ${RAMPS[name][Number(darkScheme.matches)].map((stop) => `rgb(${stop})`)})`;
