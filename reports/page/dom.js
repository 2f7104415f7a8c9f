// Elements are built from nodes and never from markup, so every name stays text.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[]} Child */
/** @typedef {Record<string, string | number | boolean | null | ((event: any) => void)>} Attributes */

/** @type {WeakMap<EventTarget, Record<string, (event: any) => void>>} */
const listeners = new WeakMap();

/** @param {Event} event */
function callListener(event) {
  if (event.currentTarget) listeners.get(event.currentTarget)?.[event.type]?.(event);
}

/**
 * @param {Element} element
 * @param {Record<string, (event: any) => void>} byEvent They replace those that it had.
 */
export function listen(element, byEvent) {
  listeners.set(element, byEvent);
  for (const name of Object.keys(byEvent)) element.addEventListener(name, callListener);
}

/** @param {Element} element */
export const listenersOf = (element) => listeners.get(element);

/** @param {Child[]} children */
export const nodesOf = (children) =>
  children
    .flat()
    .filter((child) => child !== false && child != null && child !== "")
    .map((child) => (child instanceof Node ? child : new Text(`${child}`)));

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes A function listens to the event that its key names.
 * @param {Child[]} children
 */
function furnish(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") listen(element, { ...listenersOf(element), [name]: value });
    else if (value !== false && value !== null) element.setAttribute(name, `${value}`);
  }
  element.append(...nodesOf(children));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return furnish(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return furnish(element, attributes, children);
}

/**
 * @param {string} label
 * @param {(event: Event) => void} click
 * @param {Attributes} attributes
 */
export function button(label, click, attributes = {}) {
  return html("button", { type: "button", click, ...attributes }, label);
}

/**
 * @param {Attributes} attributes
 * @param {string[][]} options Each a value and its text.
 * @param {string} chosen
 * @param {(value: string) => void} choose
 */
export function select(attributes, options, chosen, choose) {
  // An address may ask for something that the page lacks, and the menu must not hide that.
  const all = options.some(([value]) => value === chosen)
    ? options
    : [...options, [chosen, chosen]];
  return html(
    "select",
    { ...attributes, change: (event) => choose(event.target.value) },
    all.map(([value, text]) => html("option", { value, selected: value === chosen }, text)),
  );
}

/**
 * @param {string[]} titles One that starts with `<` is aligned left, and the rest right.
 * @param {Child[][]} rows
 * @param {(index: number) => Attributes} rowAttributes
 */
export function table(titles, rows, rowAttributes = () => ({})) {
  const aligned = titles.map((title) => ({ class: title.startsWith("<") && "left" }));
  const head = titles.map((title, at) => html("th", aligned[at], title.replace(/^</, "")));
  const body = rows.map((cells, index) =>
    html("tr", rowAttributes(index), ...cells.map((cell, at) => html("td", aligned[at], cell))),
  );
  const grid = html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
  return html("div", { class: "scroll" }, grid);
}

/**
 * @param {{id: string, title: string, note?: string, wide?: boolean}} about
 * @param {Child[]} children
 */
export function card({ id, title, note, wide }, ...children) {
  const head = [html("h2", {}, title), note ? html("p", { class: "note" }, note) : null];
  return html("section", { id, class: wide ? "card wide" : "card" }, head, ...children);
}

/**
 * @param {number} id
 * @param {number} [ply]
 */
export function gameLink(id, ply) {
  const place = ply === undefined ? `${id}` : `${id}:${ply}`;
  return html("a", { href: `#game=${place}` }, `#${place}`);
}
