// @ts-check
// Builds elements. Strings only ever become text nodes, so no name or note can be read as markup.

/**
 * @typedef {Record<string, string | number | boolean | Record<string, string | number> | undefined>}
 *   Attributes
 * @typedef {Node | string | number | false | null | undefined} Leaf Nothing is made of false, null, undefined
 *   or "".
 * @typedef {Leaf | (Leaf | Leaf[])[]} Child
 */

/**
 * Return the element with an id, and throw if it is missing or of another kind.
 * @template {HTMLElement} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [kind]
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof (kind ?? HTMLElement))) throw new Error(`The page has no such element: ${id}`);
  return /** @type {Kind} */ (element);
}

/** @param {string} id */
export const button = (id) => byId(id, HTMLButtonElement);

/**
 * Call `action` with the value of any button inside an element that is pressed.
 * @param {string} id
 * @param {(value: string) => void} action
 */
export function onChoice(id, action) {
  byId(id).addEventListener("click", ({ target }) => {
    const value = target instanceof Element && target.closest("button")?.value;
    if (value) action(value);
  });
}

/** Show which of an element's buttons is the chosen one. @param {string} id @param {string} value */
export function markChoice(id, value) {
  for (const each of byId(id).querySelectorAll("button"))
    each.setAttribute("aria-pressed", String(each.value === value));
}

/**
 * @template {HTMLElement | SVGElement} Kind
 * @param {Kind} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    // The page's security policy forbids style attributes, and allows the same through the object.
    if (name === "style") Object.assign(element.style, value);
    else if (value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of children.flat(2))
    if (child || child === 0) element.append(child instanceof Node ? child : String(child));
  return element;
}

/**
 * Return a new HTML element.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export const html = (tag, attributes, ...children) =>
  build(document.createElement(tag), attributes, children);

/** Return a new SVG element. @param {string} tag @param {Attributes} attributes @param {Child[]} children */
export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {HTMLElement | SVGElement} now @param {Element} next */
function patchAttributes(now, next) {
  for (const name of now.getAttributeNames()) if (!next.hasAttribute(name)) now.removeAttribute(name);
  for (const { name, value } of next.attributes) {
    if (now.getAttribute(name) === value) continue;
    if (name === "style") now.style.cssText = value;
    else now.setAttribute(name, value);
  }
}

/** @param {Element} parent @param {Element} wanted */
function patchChildren(parent, wanted) {
  const nodes = [...wanted.childNodes];
  while (parent.childNodes.length > nodes.length) parent.lastChild?.remove();
  nodes.forEach((next, at) => {
    const now = parent.childNodes[at];
    if (!now) parent.append(next);
    else if (now.isEqualNode(next)) return;
    else if (
      (now instanceof HTMLElement || now instanceof SVGElement) &&
      next instanceof Element &&
      now.nodeName === next.nodeName
    ) {
      patchAttributes(now, next);
      patchChildren(now, next);
    } else now.replaceWith(next);
  });
}

/**
 * Make these an element's content. Only what differs is touched, so focus and scrolling survive.
 * @param {Element} element
 * @param {Child[]} children
 */
export const show = (element, ...children) => patchChildren(element, html("div", {}, ...children));

/** Return the text that stands in a panel with nothing to show. @param {Child} text */
export const empty = (text) => html("p", { class: "empty" }, text);

/**
 * Return one entry of a description list.
 * @param {string} name
 * @param {Child} value
 * @param {string} [kind]
 * @param {string} [title]
 */
export const term = (name, value, kind, title) =>
  html("div", { class: kind, title }, html("dt", {}, name), html("dd", {}, value));

/** @param {string} text @param {string} [title] */
export const badge = (text, kind = "", title = undefined) =>
  html("span", { class: `badge ${kind}`, title }, text);

/**
 * Clear a canvas at the screen's resolution, and return its context in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function clearCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.textBaseline = "middle";
  return { context, width, height };
}
