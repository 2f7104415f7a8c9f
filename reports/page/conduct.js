// How the games went: endings, lengths, time and speed, openings and blunders.

import { drawBoard } from "./board.js";
import { chart, INK, label, plot, RESULT_COLORS, textWidth } from "./chart.js";
import { card, gameLink, html, svg, table } from "./dom.js";
import { playerTag } from "./players.js";
import { replay } from "./shogi.js";
import {
  compact,
  duration,
  FORFEITS,
  NOTHING,
  percent,
  reasonText,
  resultText,
  signed,
  t,
  whole,
} from "./words.js";

/** @import { Band, Blunders, Conduct, Results } from "./types" */

/** @param {number[]} values */
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** @returns {[string, string][]} */
const resultLegend = () =>
  /** @type {const} */ (["black", "draw", "white"]).map((result, at) => [
    resultText(result),
    RESULT_COLORS[2 - at],
  ]);

/**
 * The parts of a stacked bar, sente's wins first.
 * @param {Results} results
 */
const stack = (results) =>
  [2, 1, 0].map((at) => ({
    from: sum(results.slice(at + 1)),
    to: sum(results.slice(at)),
    fill: RESULT_COLORS[at],
  }));

/** @param {Conduct} conduct */
export function endingsCard(conduct) {
  const endings = Object.entries(conduct.endings).sort(([, a], [, b]) => sum(b) - sum(a));
  if (!endings.length) return null;
  const gutter = Math.max(...endings.map(([reason]) => textWidth(reasonText(reason)))) + 12;
  const spec = {
    x: { range: [0, 1.2 * sum(endings[0][1])], title: t("Games", "対局数"), whole: true },
    y: { range: [endings.length - 0.5, -0.5], ticks: [] },
    legend: resultLegend(),
    gutter,
    upright: true,
  };
  const draw = plot(spec, ({ x, y }) =>
    endings.map(([reason, results], at) => [
      label(gutter - 8, y(at), reasonText(reason), {
        "text-anchor": "end",
        fill: FORFEITS.includes(reason) ? "var(--worse)" : INK,
      }),
      ...stack(results).map(({ from, to, fill }) =>
        svg("rect", { x: x(from), y: y(at) - 10, width: x(to) - x(from), height: 20, fill }),
      ),
      label(x(sum(results)) + 6, y(at), whole(sum(results)), { "text-anchor": "start", fill: INK }),
    ]),
  );
  const title = t("How games ended", "終局理由");
  return card(
    { id: "endings", title },
    chart({ name: title, height: Math.max(220, 70 + 28 * endings.length) }, draw),
  );
}

/** @param {Conduct} conduct */
export function lengthsCard({ lengths, plies_a_bar: step }) {
  const tallest = Math.max(...lengths.map(sum));
  if (!tallest) return null;
  const spec = {
    x: { range: [0, lengths.length * step], title: t("Moves", "手数"), whole: true },
    y: { range: [0, 1.05 * tallest], whole: true },
    legend: resultLegend(),
  };
  const draw = plot(spec, ({ x, y }) =>
    lengths.map((results, at) =>
      svg(
        "g",
        {},
        svg("title", {}, `${at * step}–${(at + 1) * step - 1}: ${whole(sum(results))}`),
        stack(results).map(({ from, to, fill }) =>
          svg("rect", {
            x: x(at * step),
            y: y(to),
            width: 0.9 * (x(step) - x(0)),
            height: y(from) - y(to),
            fill,
          }),
        ),
      ),
    ),
  );
  const title = t("How long they ran", "手数の分布");
  return card({ id: "lengths", title }, chart({ name: title, height: 220 }, draw));
}

/** @param {Conduct} conduct */
export function effortCard({ engines, closest_calls: calls }) {
  const timed = engines.filter((engine) => engine.tc ?? engine.ms_a_move ?? engine.nodes_a_move);
  if (!timed.length) return null;
  const fastest = Math.max(1, ...timed.map(({ nps }) => nps ?? 0));
  const hasClock = timed.some((engine) => engine.least_left_ms !== null);
  const titles = [
    t("<Engine", "<エンジン"),
    t("<Clock", "<持ち時間"),
    t("A move", "一手"),
    t("A game", "一局"),
    ...(hasClock ? [t("Least left", "最小の残り")] : []),
    t("Nodes a move", "ノード/手"),
    t("<Nodes a second", "<NPS"),
  ];
  const rows = timed.map((engine) => [
    playerTag(engine.name, "b"),
    engine.tc ?? NOTHING,
    ...[engine.ms_a_move, engine.ms_a_game, ...(hasClock ? [engine.least_left_ms] : [])].map(
      duration,
    ),
    compact(engine.nodes_a_move),
    [
      html("span", { class: "meter", style: `width: ${(56 * (engine.nps ?? 0)) / fastest}px` }),
      whole(engine.nps),
    ],
  ]);
  const list = table(titles, rows);
  list.classList.add("tall");
  const close = calls.map(({ game, player, left_ms: left }) =>
    html(
      "li",
      {},
      html("b", {}, duration(left)),
      " ",
      playerTag(engines[player].name),
      " ",
      gameLink(game),
    ),
  );
  const closest = [
    html("h3", {}, t("Closest calls with the flag", "時間切れに最も近づいた対局")),
    html("ul", { id: "closest-calls", class: "chips" }, close),
  ];
  return card(
    { id: "effort", title: t("Time and speed", "消費時間と速度"), wide: true },
    list,
    calls.length > 0 && closest,
  );
}

/** @param {Conduct} conduct */
export function openingsCard({ openings }) {
  if (!openings.length) return null;
  const boards = openings.map(({ number, results: [gote, draws, sente], game, start, moves }) => {
    const line = replay(start, moves);
    return html(
      "a",
      { href: `#game=${game}:${line.moves.length}&opening=${number}`, class: "thumb" },
      drawBoard(line.positions[line.moves.length], line.moves.at(-1)),
      html(
        "b",
        {},
        t(`Sente ${sente}-${gote}-${draws}`, `先手 ${sente} 勝 ${gote} 敗 ${draws} 分`),
      ),
      html("span", { class: "muted" }, t(`Opening ${number}`, `開始局面 ${number}`)),
    );
  });
  const note = t(
    "One colour won more often than chance explains, even among this many openings. A repeated game counts once.",
    "局面の数を考慮しても、偶然では説明できないほど一方の手番が勝ち越した局面です。同一の棋譜は 1 局と数えます。",
  );
  const about = {
    id: "openings",
    title: t("Most one-sided openings", "先後の偏りが大きい開始局面"),
    note,
    wide: true,
  };
  return card(about, html("div", { class: "thumbs small" }, boards));
}

/** @param {Band} band */
function bandCell({
  rate,
  rate_low: low,
  rate_high: high,
  blunders,
  moves,
  mean_drop: drop,
  worst,
}) {
  if (rate === null) return NOTHING;
  const title = `[${percent(low)}, ${percent(high)}], ${t("mean fall", "平均の下落")} ${whole(drop)}`;
  const links = worst.map(({ game, ply, before, after }) => {
    const link = gameLink(game, ply);
    link.title = `${signed(before, 0)} → ${signed(after, 0)}`;
    return link;
  });
  return [
    html("b", { title }, percent(rate)),
    html("span", { class: "muted" }, ` ${whole(blunders)} / ${whole(moves)}`),
    html("div", { class: "examples" }, links),
  ];
}

/** @param {Blunders | null} blunders */
export function blundersCard(blunders) {
  if (!blunders?.players.length) return null;
  const { players, least_drop: drop, games } = blunders;
  const bands = players[0].bands.map(({ from, to }) => {
    if (from === null) return `<${t(`Below ${signed(to, 0)}`, `${signed(to, 0)} 未満`)}`;
    return to === null
      ? `<${t(`From ${signed(from, 0)}`, `${signed(from, 0)} 以上`)}`
      : `<${signed(from, 0)} … ${signed(to, 0)}`;
  });
  const note = t(
    `How often an engine's own evaluation fell by ${drop} or more by its next move, by what it was before, in ${whole(games)} games. The links are the worst falls, as game:move.`,
    `次の手番までに自身の評価値が ${drop} 以上下がった割合を、直前の評価値ごとに示します（${whole(games)} 局）。リンクは下落の大きい例（対局:手数）です。`,
  );
  const rows = players.map((player) => [
    playerTag(player.name, "b"),
    ...player.bands.map(bandCell),
  ]);
  const list = table([t("<Engine", "<エンジン"), ...bands], rows);
  list.classList.add("tall");
  return card({ id: "blunders", title: t("Blunder rates", "悪手率"), note, wide: true }, list);
}
