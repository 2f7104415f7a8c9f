// Updating the page by changing only what differs, so that focus, selection and scroll survive.

import { listen, listenersOf, nodesOf } from "./dom.js";

/** @import { Child } from "./dom.js" */

/** Attributes that the reader sets, and that no drawing knows of. */
const READERS_OWN = ["open", "data-copied"];
/** A button that is released outside the window is never reported. */
const LONGEST_PRESS_MS = 3000;

/** @param {Node} node */
const keyOf = (node) =>
  node instanceof Element
    ? `${node.nodeName} ${node.getAttribute("data-key") ?? node.id}`
    : node.nodeName;

/** @type {(old: Text, text: string) => void} */
function patchText(old, text) {
  // A selection in the part that stays is kept.
  let same = 0;
  while (same < text.length && old.data[same] === text[same]) same += 1;
  if (old.data !== text) old.replaceData(same, old.length - same, text.slice(same));
}

/** @type {(old: Element, fresh: Element) => void} */
function patchElement(old, fresh) {
  for (const name of old.getAttributeNames())
    if (!fresh.hasAttribute(name) && !READERS_OWN.includes(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (listenersOf(old) ?? listenersOf(fresh)) listen(old, listenersOf(fresh) ?? {});
  const chosen = fresh instanceof HTMLSelectElement ? fresh.value : null;
  // A chart draws its own contents, once its width is known.
  if (!fresh.hasAttribute("data-chart")) patchChildren(old, [...fresh.childNodes]);
  if (old instanceof HTMLSelectElement && chosen !== null && old.value !== chosen)
    old.value = chosen;
}

/** @type {(parent: Element, wanted: Node[]) => void} */
function patchChildren(parent, wanted) {
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const node of [...parent.childNodes].reverse()) {
    if (!spare.get(keyOf(node))?.push(node)) spare.set(keyOf(node), [node]);
  }
  const kept = wanted.map((fresh) => {
    const old = spare.get(keyOf(fresh))?.pop();
    if (old instanceof Text) patchText(old, fresh.textContent ?? "");
    else if (old instanceof Element && fresh instanceof Element) patchElement(old, fresh);
    return old ?? fresh;
  });
  // Removed first, so that no node which stays has to move, and lose its focus.
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of kept) {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/** @param {Element} within */
function redrawCharts(within) {
  for (const holder of within.querySelectorAll("[data-chart]"))
    holder.dispatchEvent(new Event("redraw"));
}

/**
 * Makes `element` hold these children. Siblings are matched by `data-key` or `id`, and else in order.
 * @param {Element} element
 * @param {Child[]} children
 */
export function patch(element, ...children) {
  patchChildren(element, nodesOf(children));
  redrawCharts(element);
}

let pressedAt = -Infinity;

/** Resolves once no button or finger is down, so that nothing moves away under a click. */
export async function handsOff() {
  while (performance.now() - pressedAt < LONGEST_PRESS_MS && !document.hidden)
    await new Promise((done) => setTimeout(done, 50));
}

/**
 * Whether the reader points at, has focused or has selected something in `element`.
 * @param {Element | null} element
 */
export function isInUse(element) {
  const selection = getSelection();
  if (!element || document.hidden) return false;
  if (selection && !selection.isCollapsed && selection.containsNode(element, true)) return true;
  return element.matches(":hover") || element.contains(document.activeElement);
}

addEventListener("pointerdown", () => {
  pressedAt = performance.now();
});
for (const name of ["pointerup", "pointercancel"]) {
  addEventListener(name, () => {
    pressedAt = -Infinity;
  });
}

let drawnWidth = 0;
new ResizeObserver(() => {
  if (document.body.clientWidth === drawnWidth) return;
  drawnWidth = document.body.clientWidth;
  requestAnimationFrame(() => redrawCharts(document.body));
}).observe(document.body);
