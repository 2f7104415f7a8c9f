// The charts of a screen, a sweep, a scaling and a bisection.

import { chart, line, MUTED, plot, seriesColor, span } from "./chart.js";
import { svg } from "./dom.js";
import { eloInterval, percent, signed, t } from "./words.js";

/** @import { Rated, Report } from "./types" */

const MOST_TICKS = 13;

/**
 * An axis of the places 0, 1, 2 and so on.
 * @param {string[]} names
 * @param {string} title
 */
function placesAxis(names, title) {
  const every = Math.ceil(names.length / MOST_TICKS);
  const ticks = names.map((_, at) => at).filter((at) => at % every === 0);
  return {
    range: [-0.5, names.length - 0.5],
    ticks,
    title,
    text: (/** @type {number} */ at) => names[at],
  };
}

/**
 * Elo with its interval, at each of a row of places.
 * @param {{title: string, names: string[], tips?: string[], joined: boolean}} about
 * @param {Rated[]} rows
 */
function eloByPlace({ title, names, tips = names, joined }, rows) {
  const ends = rows
    .flatMap((row) => [row.elo, row.elo_low, row.elo_high])
    .filter((end) => end !== null);
  if (!ends.length) return null;
  const [range, color] = [span([0, ...ends]), seriesColor(0)];
  const draw = plot({ x: placesAxis(names, title), y: { range, title: "Elo" } }, ({ x, y }) => [
    line(
      [
        [x(-0.5), y(0)],
        [x(rows.length - 0.5), y(0)],
      ],
      MUTED,
    ),
    joined &&
      line(
        rows.flatMap((row, at) => (row.elo === null ? [] : [[x(at), y(row.elo)]])),
        color,
      ),
    rows.flatMap((row, at) => [
      (row.elo_low ?? row.elo_high) !== null &&
        line(
          [
            [x(at), y(row.elo_low ?? range[0])],
            [x(at), y(row.elo_high ?? range[1])],
          ],
          color,
          { "stroke-width": 2 },
        ),
      row.elo !== null &&
        svg(
          "circle",
          { cx: x(at), cy: y(row.elo), r: 4, fill: color },
          svg("title", {}, `${tips[at]}: ${signed(row.elo)} ${eloInterval(row)}`),
        ),
    ]),
  ]);
  return chart(
    {
      name: title,
      height: 260,
      leastWidth:
        80 +
        Math.min(rows.length, MOST_TICKS) *
          (14 + 7 * Math.max(...names.map((name) => name.length))),
    },
    draw,
  );
}

/** @param {NonNullable<Report["bisect"]>} bisect */
function lossByBuild({ builds }) {
  const title = t("Build", "ビルド");
  const percentage = { range: [0, 1], text: (/** @type {number} */ share) => percent(share, 0) };
  const draw = plot(
    {
      x: placesAxis(
        builds.map((_, at) => `#${at}`),
        title,
      ),
      y: percentage,
    },
    ({ x, y }) =>
      builds.map(({ name, probability }, at) => {
        const box = {
          x: x(at - 0.4),
          y: y(probability),
          width: Math.max(x(0.8) - x(0), 1),
          height: y(0) - y(probability),
        };
        return (
          probability > 0.001 &&
          svg(
            "rect",
            { ...box, fill: seriesColor(0) },
            svg("title", {}, `${name}: ${percent(probability)}`),
          )
        );
      }),
  );
  return chart({ name: title, height: 200, leastWidth: 420 }, draw);
}

/** @param {Report} report */
export function studyChart({ patches, sweep, scale, bisect }) {
  if (patches) {
    const tips = patches.map((patch) => patch.name);
    const isShort = tips.length <= MOST_TICKS && tips.every((name) => name.length <= 12);
    const [title, names] = isShort
      ? [t("Patch", "パッチ"), tips]
      : [t("Patch, in the table's order", "パッチ（表の順）"), tips.map((_, at) => `${at + 1}`)];
    return eloByPlace({ title, names, tips, joined: false }, patches);
  }
  if (sweep)
    return eloByPlace(
      { title: sweep.option, names: sweep.points.map((point) => `${point.value}`), joined: true },
      sweep.points,
    );
  if (scale)
    return eloByPlace(
      { title: t("Step", "段階"), names: scale.steps.map((step) => step.level), joined: true },
      scale.steps,
    );
  return bisect && lossByBuild(bisect);
}
