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
  shorten,
  span,
  textWidth,
} from "./chart.js";
import { card, html, svg, table } from "./dom.js";
import { eloInterval, NOTHING, percent, signed, t, whole } from "./words.js";

/** @import { Page, Pairing, Player, Report, Tally } from "./types" */

/** As many as the report has pairings for. */
const MOST_COMPARED = 32;
const ROW_HEIGHT = 34;

/** @param {Tally} tally */
export const record = ({ wins, losses, draws }) => `${wins}–${losses}–${draws}`;

/**
 * A player keeps its colour in every chart, however the ranking changes.
 * @type {(page: Page, name: string) => string}
 */
export function playerColor({ names, report }, name) {
  const ranked = report?.players.map((player) => player.name) ?? [];
  const order = names.length && (names.length <= 10 || !report) ? names : ranked;
  return seriesColor(Math.max(order.indexOf(name), 0));
}

/** @param {Player} player */
function eloText({ elo, elo_above: above, elo_below: below }) {
  if (above !== null) return `> ${signed(above)}`;
  return below === null ? signed(elo) : `< ${signed(below)}`;
}

/** @type {(page: Page, players: Player[]) => HTMLElement | null} */
function errorBars(page, players) {
  const ends = players
    .flatMap((p) => [p.elo_low, p.elo_high, p.elo_above, p.elo_below])
    .filter((end) => end !== null);
  if (!ends.length) return null;
  const gutter = Math.min(130, Math.max(...players.map(({ name }) => textWidth(name)))) + 12;
  const spec = {
    x: { range: span(ends), title: "Elo" },
    y: { range: [players.length - 0.5, -0.5], ticks: [] },
    gutter,
    upright: true,
  };
  const draw = plot(spec, ({ x, y }) =>
    players.map((player, at) => {
      const color = playerColor(page, player.name);
      const name = label(gutter - 10, y(at), shorten(player.name, gutter - 12), {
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
      const [low, high] = [player.elo_low, player.elo_high].map((end) => x(end ?? player.elo ?? 0));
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
  return chart({ name: t("Ranking", "順位"), height: ROW_HEIGHT * players.length + 48 }, draw);
}

/** @type {(page: Page, report: Report) => HTMLElement} */
export function ranking(page, { players }) {
  const isSplit = players.some(({ group }) => (group ?? 0) > 1);
  const titles = [
    "#",
    t("<Player", "<対局者"),
    "Elo",
    t("95% interval", "95% 区間"),
    t("Games", "局数"),
    t("W–L–D", "勝–敗–分"),
    t("Score", "得点率"),
    t("P(best)", "最強確率"),
  ];
  const rows = players.map((player, at) => [
    at + 1,
    html("b", {}, player.name),
    html("b", {}, eloText(player)),
    eloInterval(player),
    whole(player.games),
    record(player),
    percent(player.score),
    percent(player.p_best, 0),
    ...(isSplit ? [player.group ?? NOTHING] : []),
  ]);
  const list = table(isSplit ? [...titles, t("Group", "グループ")] : titles, rows);
  list.classList.toggle("tall", players.length > MOST_COMPARED);
  const about = { id: "ranking", title: t("Ranking", "順位"), wide: true };
  return card(
    about,
    html("div", { class: "halves" }, list, errorBars(page, players.slice(0, MOST_COMPARED))),
  );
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
  const gutter = Math.min(130, Math.max(...names.map(textWidth))) + 34;
  const leastCell = Math.max(40, ...cells.map((cell) => 0.92 * textWidth(record(cell)) + 6));
  const height = names.length > 8 ? 36 : 52;
  const draw = (/** @type {number} */ width) => {
    const cellWidth = (width - gutter) / names.length;
    const heads = names.flatMap((name, at) => [
      label(0, 24 + (at + 0.5) * height, `${at + 1}  ${shorten(name, gutter - 30)}`, {
        "text-anchor": "start",
        fill: INK,
      }),
      label(
        gutter + (at + 0.5) * cellWidth,
        10,
        cellWidth < 60 ? at + 1 : shorten(name, cellWidth),
      ),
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
    `Score and wins–losses–draws, row against column${limit}.`,
    `行から見た得点率と、勝–敗–分${limit}。`,
  );
  const size = {
    name: title,
    height: 26 + height * names.length,
    leastWidth: gutter + leastCell * names.length,
  };
  return card({ id: "self-play", title, note, wide: names.length > 5 }, chart(size, draw));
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
    ({ name }) => /** @type {[string, string]} */ ([name, playerColor(page, name)]),
  );
  const draw = plot(
    { x: { range: [0, games], title: t("Games", "局数"), whole: true }, y: { range }, legend },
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
    "対局が増えるごとの推定値と 95% 区間。",
  );
  return card({ id: "history", title, note }, chart({ name: title, height: 280 }, draw));
}

/**
 * Pairs of games by their points, from none to two.
 * @param {number[]} counts
 */
export function pentanomialChart(counts) {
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
  return chart({ name: t("Pentanomial", "五項分布"), height: 280 }, draw);
}

/** @param {Report} report */
export function pairingsCard({ pairings }) {
  const [only] = pairings;
  if (pairings.length === 1 && only.pentanomial) {
    const note = t(
      `For ${only.a}. Each opening is played twice, with the colours swapped.`,
      `${only.a} から見た結果。同じ開始局面を先後入れ替えて 2 局指します。`,
    );
    return card(
      { id: "pairings", title: t("Pentanomial", "五項分布"), note },
      pentanomialChart(only.sprt?.pentanomial ?? only.pentanomial),
    );
  }
  if (!pairings.length) return null;
  const row = (/** @type {Pairing} */ pairing) => [
    `${pairing.a} – ${pairing.b}`,
    record(pairing),
    percent(pairing.score),
    html("b", {}, signed(pairing.elo)),
    eloInterval(pairing),
    percent(pairing.los),
    pairing.pentanomial?.map((count) => html("span", { class: "cell" }, count)) ?? NOTHING,
  ];
  const titles = [
    t("<Pairing", "<組み合わせ"),
    t("W–L–D", "勝–敗–分"),
    t("Score", "得点率"),
    "Elo",
    t("95% interval", "95% 区間"),
    "LOS",
    t("Pairs worth 0, ½, 1, 1½, 2", "2 局の得点 0, ½, 1, 1½, 2"),
  ];
  const list = table(titles, pairings.map(row));
  list.classList.add("tall");
  return card({ id: "pairings", title: t("Pairings", "組み合わせ別の成績"), wide: true }, list);
}
