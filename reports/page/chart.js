// Charts, drawn as SVG at the width they are shown in, so that their text keeps its size.

import { button, html, svg } from "./dom.js";
import { patch } from "./patch.js";
import { t } from "./words.js";

/** @import { Attributes, Child } from "./dom.js" */
/** @typedef {(value: number) => number} Scale */
/** @typedef {{range: number[], title?: string, text?: (value: number) => string, ticks?: number[], whole?: boolean}} Axis */
/** @typedef {{x: Scale, y: Scale, left: number, right: number, top: number, bottom: number}} Frame */

const PALETTE_SIZE = 10;
const NARROWEST = 260;
const LEGEND_ROW = 20;
export const INK = "var(--ink)";
export const MUTED = "var(--muted)";
/** For gote's wins, draws and sente's wins. */
export const RESULT_COLORS = ["var(--gote)", "var(--draw)", "var(--sente)"];

/** @param {number} index */
export const seriesColor = (index) => `var(--series-${index % PALETTE_SIZE})`;

/**
 * Roughly, in pixels. Wide characters count nearly twice.
 * @param {string} text
 */
export const textWidth = (text) => [...text].reduce((sum, c) => sum + (c > "\u2e7f" ? 12.5 : 7), 0);

/**
 * Cuts in the middle, since versions differ at the end.
 * @param {string} text
 * @param {number} width
 */
export function shorten(text, width) {
  if (textWidth(text) <= width) return text;
  const characters = [...text];
  const cut = () => {
    const head = Math.floor(characters.length / 4);
    return [...characters.slice(0, head), "…", ...characters.slice(head)].join("");
  };
  while (characters.length > 1 && textWidth(cut()) > width)
    characters.splice(Math.floor((characters.length - 1) / 4), 1);
  return cut();
}

/**
 * Texts that would come out alike are shown from where they differ.
 * @param {string[]} texts
 * @param {number} width
 */
export function shortenApart(texts, width) {
  const short = texts.map((text) => shorten(text, width));
  return texts.map((text, at) => {
    const twins = texts.filter((other, its) => other !== text && short[its] === short[at]);
    if (!twins.length) return short[at];
    const characters = [...text];
    const from = Math.min(
      ...twins.map(([...other]) => characters.findIndex((c, i) => c !== other[i])),
    );
    const rest = characters.slice(Math.max(0, from - 2));
    while (rest.length > 3 && textWidth(`…${rest.join("")}…`) > width) rest.pop();
    return `…${rest.join("")}…`;
  });
}

/**
 * The span of the values, with a little room at each end.
 * @param {number[]} values
 */
export function span(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = 0.06 * (high - low) || 1;
  return values.length ? [low - room, high + room] : [-1, 1];
}

/**
 * @param {Axis} axis
 * @param {number} most
 */
function roundTicks({ range: [low, high], ticks, whole }, most) {
  const rough = Math.max((high - low) / Math.max(most, 2), whole ? 1 : 1e-9);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((factor) => factor * unit >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return ticks ?? Array.from({ length }, (_, at) => Number(((first + at) * step).toPrecision(10)));
}

/**
 * @param {number} x
 * @param {number} y
 * @param {Child} text
 * @param {Attributes} attributes
 */
export const label = (x, y, text, attributes = {}) =>
  svg("text", { x, y, dy: "0.35em", fill: MUTED, "text-anchor": "middle", ...attributes }, text);

/**
 * @param {number[][]} points In pixels.
 * @param {string} stroke
 * @param {Attributes} attributes
 */
export const line = (points, stroke, attributes = {}) =>
  svg("polyline", {
    points: points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" "),
    fill: "none",
    stroke,
    "stroke-linejoin": "round",
    ...attributes,
  });

/**
 * A level line across a chart.
 * @param {Frame} frame
 * @param {number} value
 * @param {string} color
 */
export const rule = ({ y, left, right }, value, color, dashes = "") =>
  line(
    [
      [left, y(value)],
      [right, y(value)],
    ],
    color,
    { "stroke-dasharray": dashes || null },
  );

/**
 * @param {Frame} frame
 * @param {number[][]} points In the chart's units.
 * @param {string} color
 * @param {Attributes} attributes
 */
export const curve = ({ x, y }, points, color, attributes = {}) =>
  line(
    points.map(([a, b]) => [x(a), y(b)]),
    color,
    { "stroke-width": 2, ...attributes },
  );

/**
 * @param {[string, string][]} entries Each name with its colour.
 * @param {number} width
 */
function legendRows(entries, width) {
  let [x, y] = [2, 8];
  const texts = shortenApart(
    entries.map(([name]) => name),
    width - 40,
  );
  const marks = entries.map(([, color], at) => {
    const text = texts[at];
    if (x > 2 && x + textWidth(text) + 16 > width) [x, y] = [2, y + LEGEND_ROW];
    const swatch = svg("rect", { x, y: y - 5, width: 10, height: 10, rx: 2, fill: color });
    const entry = svg(
      "g",
      {},
      swatch,
      label(x + 15, y, text, { "text-anchor": "start", fill: INK }),
    );
    x += textWidth(text) + 30;
    return entry;
  });
  return { marks, height: entries.length ? y + 14 : 0 };
}

/**
 * Axes, a grid and a legend around the marks that `draw` makes.
 * @param {{x: Axis, y: Axis, legend?: [string, string][], gutter?: number, upright?: boolean}} spec
 *   `upright` puts the grid on the x axis.
 * @param {(frame: Frame) => Child[]} draw
 * @returns {(width: number, height: number) => Child[]}
 */
export const plot = (spec, draw) => (width, height) => {
  const legend = legendRows(spec.legend ?? [], width);
  const text = (/** @type {Axis} */ axis, /** @type {number} */ value) =>
    axis.text?.(value) ??
    value.toLocaleString("en", { maximumFractionDigits: 6 }).replace("-", "−");
  const [top, bottom] = [legend.height + 8, height - (spec.x.title ? 40 : 24)];
  const yTicks = roundTicks(spec.y, (bottom - top) / 36);
  const widest = Math.max(0, ...yTicks.map((value) => textWidth(text(spec.y, value))));
  const [left, right] = [spec.gutter ?? widest + (spec.y.title ? 30 : 12), width - 14];
  /** @type {(range: number[], from: number, to: number) => Scale} */
  const scale =
    ([low, high], from, to) =>
    (value) =>
      from + ((value - low) / (high - low || 1)) * (to - from);
  const [x, y] = [scale(spec.x.range, left, right), scale(spec.y.range, bottom, top)];
  const frame = { x, y, left, right, top, bottom };
  const middle = (top + bottom) / 2;
  return [
    legend.marks,
    ...yTicks.map((value) => [
      !spec.upright && rule(frame, value, "var(--grid)"),
      label(left - 7, y(value), text(spec.y, value), { "text-anchor": "end" }),
    ]),
    ...roundTicks(spec.x, (right - left) / 64).map((value) => [
      spec.upright &&
        line(
          [
            [x(value), top],
            [x(value), bottom],
          ],
          "var(--grid)",
        ),
      label(x(value), bottom + 13, text(spec.x, value)),
    ]),
    spec.x.title && label((left + right) / 2, height - 8, spec.x.title),
    spec.y.title && label(8, middle, spec.y.title, { transform: `rotate(-90 8 ${middle})` }),
    ...draw(frame),
  ];
};

/**
 * A file that looks as the chart does now, with no need of the page's styles.
 * @param {SVGSVGElement} chart
 */
function standAlone(chart) {
  const copy = /** @type {SVGSVGElement} */ (chart.cloneNode(true));
  const originals = chart.querySelectorAll("*");
  copy.querySelectorAll("*").forEach((element, at) => {
    for (const name of ["fill", "stroke"].filter((paint) => element.hasAttribute(paint))) {
      element.setAttribute(name, getComputedStyle(originals[at]).getPropertyValue(name));
    }
  });
  const paper = getComputedStyle(chart.closest(".card") ?? document.body).backgroundColor;
  copy.prepend(svg("rect", { width: "100%", height: "100%", fill: paper }));
  copy.setAttribute("font-family", getComputedStyle(chart).fontFamily);
  return new XMLSerializer().serializeToString(copy);
}

/**
 * @param {{name: string, height: number, leastWidth?: number}} about
 * @param {(width: number, height: number) => Child[]} draw
 */
export function chart({ name, height, leastWidth = NARROWEST }, draw) {
  // An update keeps the old elements and gives them these listeners, so they go by their event.
  const redraw = (/** @type {Event} */ event) => {
    const shown = /** @type {Element} */ (event.currentTarget);
    const width = Math.max(shown.clientWidth, leastWidth);
    const size = { width, height, viewBox: `0 0 ${width} ${height}`, "font-size": 12 };
    patch(shown, svg("svg", { ...size, role: "img", "aria-label": name }, ...draw(width, height)));
  };
  const holder = html("div", { class: "scroll", "data-chart": "", redraw });
  const save = (/** @type {Event} */ event) => {
    const picture = /** @type {Element} */ (event.currentTarget).parentElement?.querySelector(
      "svg",
    );
    if (!picture) return;
    const href = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(standAlone(picture))}`;
    html("a", { href, download: `${name.replace(/[^\p{L}\p{N}]+/gu, "-")}.svg` }).click();
  };
  const title = t("Save as SVG", "SVG で保存");
  return html("figure", {}, holder, button("SVG ↓", save, { class: "save", title }));
}
