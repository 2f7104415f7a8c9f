// Who is stronger: the ranking, the self-play table, the pairings and Elo over time.

import {
  chart,
  curve,
  INK,
  label,
  line,
  MUTED,
  plot,
  rule,
  seriesColor,
  shortenApart,
  span,
  textWidth,
} from "./chart.js";
import { card, svg } from "./dom.js";
import { labelOf } from "./players.js";
import { eloInterval, percent, signed, t, whole } from "./words.js";

/** @import { Page, Report, Tally } from "./types" */

/** As many as the page has pairings for. */
const MOST_COMPARED = 32;
const ROW_HEIGHT = 26;

/**
 * The room for the players' labels, beside a chart of this width.
 * @type {(labels: string[], width: number) => number}
 */
const labelRoom = (labels, width) => Math.min(0.4 * width, Math.max(...labels.map(textWidth)));

/** @param {Tally} tally */
export const record = ({ wins, losses, draws }) => `${wins}-${losses}-${draws}`;

/**
 * A player keeps its colour in every chart, however the ranking changes.
 * @type {(page: Page, name: string) => string}
 */
export function playerColor({ names, report }, name) {
  const ranked = report?.players.map((player) => player.name) ?? [];
  const order = names.length && (names.length <= 10 || !report) ? names : ranked;
  return seriesColor(Math.max(order.indexOf(name), 0));
}

/** @type {(page: Page, report: Report) => HTMLElement | null} */
export function errorBars(page, report) {
  const players = report.players.slice(0, MOST_COMPARED);
  const labels = players.map((player) => player.label);
  const ends = players
    .flatMap((p) => [p.elo_low, p.elo_high, p.elo_above, p.elo_below])
    .filter((end) => end !== null);
  if (!ends.length) return null;
  const spec = {
    x: { range: span(ends), title: "Elo" },
    y: { range: [players.length - 0.5, -0.5], ticks: [] },
    upright: true,
  };
  const drawBeside = (/** @type {number} */ gutter, /** @type {string[]} */ names) =>
    plot({ ...spec, gutter }, ({ x, y }) =>
      players.map((player, at) => {
        const color = playerColor(page, player.name);
        const name = label(gutter - 10, y(at), [names[at], svg("title", {}, player.name)], {
          "text-anchor": "end",
          fill: INK,
        });
        const bound = player.elo_above ?? player.elo_below;
        if (bound !== null)
          return [
            name,
            label(x(bound), y(at), player.elo_above === null ? "◀" : "▶", { fill: color }),
          ];
        if (player.elo === null) return name;
        const [low, high] = [player.elo_low, player.elo_high].map((end) =>
          x(end ?? player.elo ?? 0),
        );
        return [
          name,
          line(
            [
              [low, y(at)],
              [high, y(at)],
            ],
            color,
            { "stroke-width": 2 },
          ),
          ...[low, high].map((end) =>
            line(
              [
                [end, y(at) - 5],
                [end, y(at) + 5],
              ],
              color,
              { "stroke-width": 2 },
            ),
          ),
          svg(
            "circle",
            { cx: x(player.elo), cy: y(at), r: 5, fill: color },
            svg("title", {}, `${signed(player.elo)} ${eloInterval(player)}`),
          ),
        ];
      }),
    );
  const draw = (/** @type {number} */ width, /** @type {number} */ height) => {
    const room = labelRoom(labels, width);
    return drawBeside(room + 12, shortenApart(labels, room))(width, height);
  };
  return chart({ name: t("Ranking", "順位"), height: ROW_HEIGHT * players.length + 48 }, draw);
}

/** @param {Report} report */
export function selfPlayTable(report) {
  const names = report.players.slice(0, MOST_COMPARED).map(({ name }) => name);
  if (names.length < 3) return null;
  const cells = report.pairings.flatMap((pairing) => [
    pairing,
    {
      ...pairing,
      a: pairing.b,
      b: pairing.a,
      wins: pairing.losses,
      losses: pairing.wins,
      score: 1 - pairing.score,
    },
  ]);
  const labels = names.map(labelOf);
  const leastCell = Math.max(46, ...cells.map((cell) => 0.92 * textWidth(record(cell)) + 6));
  const height = names.length > 8 ? 36 : 52;
  const draw = (/** @type {number} */ width) => {
    const gutter = Math.min(labelRoom(labels, width) + 34, width - leastCell * names.length);
    const cellWidth = (width - gutter) / names.length;
    const [sides, tops] = [gutter - 30, cellWidth - 4].map((room) => shortenApart(labels, room));
    const heads = names.flatMap((name, at) => [
      label(0, 24 + (at + 0.5) * height, [`${at + 1}  ${sides[at]}`, svg("title", {}, name)], {
        "text-anchor": "start",
        fill: INK,
      }),
      label(gutter + (at + 0.5) * cellWidth, 10, cellWidth < 80 ? at + 1 : tops[at]),
    ]);
    const tiles = cells.map((cell) => {
      const [x, y] = [
        gutter + names.indexOf(cell.b) * cellWidth,
        24 + names.indexOf(cell.a) * height,
      ];
      const tint = {
        fill: cell.score < 0.5 ? "var(--worse)" : "var(--better)",
        "fill-opacity": 0.07 + 1.1 * Math.abs(cell.score - 0.5),
      };
      return svg(
        "g",
        {},
        svg("title", {}, `${cell.a} – ${cell.b}`),
        svg("rect", {
          x: x + 1,
          y: y + 1,
          width: cellWidth - 2,
          height: height - 2,
          rx: 4,
          ...tint,
        }),
        label(x + cellWidth / 2, y + height / 2 - 7, percent(cell.score, 0), {
          fill: INK,
          "font-weight": 600,
          "font-size": 13,
        }),
        label(x + cellWidth / 2, y + height / 2 + 8, record(cell), { fill: INK, "font-size": 11 }),
      );
    });
    return [heads, tiles];
  };
  const title = t("Self-play table", "対戦表");
  const limit =
    report.players.length > names.length
      ? t(`, among the best ${names.length}`, `（上位 ${names.length} 名）`)
      : "";
  const note = t(
    `Score and wins-losses-draws, row against column${limit}.`,
    `行から見た得点率と、勝-敗-分${limit}。`,
  );
  const size = {
    name: title,
    height: 26 + height * names.length,
    leastWidth: labelRoom(labels, 250) + 34 + leastCell * names.length,
  };
  return card({ id: "matrix", title, note, wide: names.length > 5 }, chart(size, draw));
}

/** @param {Page} page */
export function eloOverTime(page) {
  const { history } = page;
  if (!history.length) return null;
  const games = Math.max(...history.flatMap(({ points }) => points.map(([played]) => played)));
  // The first fits swing widely, and would flatten the rest.
  const settled = history.flatMap(({ points }) => points.slice(Math.floor(points.length / 5)));
  const range = span(settled.flatMap(([, , low, high]) => [low, high]));
  const within = (/** @type {number} */ elo) => Math.max(range[0], Math.min(range[1], elo));
  const legend = history.map(
    ({ name }) =>
      /** @type {[string, string]} */ ([
        page.is_duel ? page.labels.join(" – ") : labelOf(name),
        playerColor(page, name),
      ]),
  );
  const draw = plot(
    { x: { range: [0, games], title: t("Games", "対局数"), whole: true }, y: { range }, legend },
    (frame) => [
      range[0] < 0 && range[1] > 0 && rule(frame, 0, MUTED),
      ...history.map(({ points }, at) => {
        const edge = (/** @type {number} */ column) =>
          points.map((point) => [point[0], within(point[column])]);
        const color = legend[at][1];
        const band = curve(frame, [...edge(3), ...edge(2).reverse()], "none", {
          fill: color,
          "fill-opacity": 0.11,
        });
        return [band, curve(frame, edge(1), color)];
      }),
    ],
  );
  const title = t("Elo over time", "Elo の推移");
  const note = t(
    "Refitted as the games came in, with 95% bands.",
    "対局が増えるごとの推定値と 95% 信頼区間。",
  );
  return card({ id: "history", title, note }, chart({ name: title, height: 280 }, draw));
}

/**
 * Pairs of games by their points, from none to two.
 * @param {number[]} counts
 */
function pentanomialChart(counts) {
  const colors = ["worse", "worse", "draw", "better", "better"];
  const spec = {
    x: {
      range: [-0.5, 4.5],
      ticks: [0, 1, 2, 3, 4],
      text: (/** @type {number} */ at) => ["0", "½", "1", "1½", "2"][at],
      title: t("Points from a pair of games", "先後 2 局の得点"),
    },
    y: { range: [0, 1.12 * Math.max(1, ...counts)], whole: true },
  };
  const draw = plot(spec, ({ x, y }) =>
    counts.map((count, at) => [
      svg("rect", {
        x: x(at - 0.36),
        y: y(count),
        width: x(0.72) - x(0),
        height: y(0) - y(count),
        rx: 3,
        fill: `var(--${colors[at]})`,
        "fill-opacity": at % 2 ? 0.55 : 0.9,
      }),
      label(x(at), y(count) - 10, whole(count), { fill: INK }),
    ]),
  );
  return chart({ name: t("Pentanomial", "ペアの分布"), height: 280 }, draw);
}

/** @param {Report} report */
export function pentanomialCard({ pairings }) {
  const [only] = pairings;
  if (pairings.length !== 1 || !only.pentanomial) return null;
  const note = t(
    `For ${labelOf(only.a)}. Each opening is played twice, with the colours swapped.`,
    `${labelOf(only.a)} から見た結果。同じ開始局面を先後入れ替えて 2 局指します。`,
  );
  return card(
    { id: "pentanomial", title: t("Pentanomial", "ペアの分布"), note },
    pentanomialChart(only.sprt?.pentanomial ?? only.pentanomial),
  );
}
