// Elements are built from nodes and never from markup, so every name stays text.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[]} Child */
/** @typedef {Record<string, string | number | boolean | null | ((event: any) => void)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  const kept = children.flat().filter((child) => child !== false && child != null);
  element.replaceChildren(...kept.map((child) => (child instanceof Node ? child : `${child}`)));
  return element;
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes A function listens to the event that its key names.
 */
function furnish(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== null) element.setAttribute(name, `${value}`);
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(furnish(document.createElement(tag), attributes), ...children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return fill(furnish(element, attributes), ...children);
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
