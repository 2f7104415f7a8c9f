// What only some kinds of run have: an SPRT's path, cross-tables, SPSA's paths, workers.

import { chart, curve, label, MUTED, plot, rule, seriesColor, span } from "./chart.js";
import { card, html, svg, table } from "./dom.js";
import { compact, NOTHING, signed, t, whole } from "./words.js";

/** @import { Page, Report, RoundCell, Sprt, Stage, Tie, Tuned, Worker } from "./types" */

/** @param {Sprt} test */
export function verdictText({ verdict }) {
  if (verdict === "H1") return t("Passed", "合格");
  return verdict ? t("Failed", "不合格") : t("Undecided", "未決");
}

/** @type {(page: Page, report: Report) => HTMLElement[]} */
export function llrCards({ llr_paths: paths }, { pairings }) {
  return paths.flatMap(({ a, b, points }, index) => {
    const test = pairings.find((pairing) => pairing.a === a && pairing.b === b)?.sprt;
    if (!test) return [];
    const [games, llr] = points[points.length - 1];
    const reach = [1.18 * test.lower, 1.18 * test.upper, ...points.map(([, value]) => value)];
    const spec = {
      x: { range: [0, Math.max(games, 2)], title: t("Games", "局数"), whole: true },
      y: { range: span(reach) },
    };
    const draw = plot(spec, (frame) => {
      /** @type {(wald: number, corrected: number, color: string, text: string) => SVGElement[]} */
      const bound = (wald, corrected, color, text) => [
        rule(frame, wald, color),
        rule(frame, corrected, color, "3 4"),
        label(frame.left + 4, frame.y(wald) - 10 * Math.sign(wald), `${text} ${signed(wald, 2)}`, {
          "text-anchor": "start",
          fill: color,
        }),
      ];
      return [
        rule(frame, 0, MUTED),
        bound(test.upper, test.corrected_upper, "var(--better)", t("Accept H1", "H1 を採択")),
        bound(test.lower, test.corrected_lower, "var(--worse)", t("Accept H0", "H0 を採択")),
        curve(frame, points, "var(--ink)", { "stroke-width": 1.6 }),
        svg("circle", { cx: frame.x(games), cy: frame.y(llr), r: 4, fill: "var(--ink)" }),
      ];
    });
    const hypotheses = `[${test.elo0}, ${test.elo1}] ${test.model} Elo`;
    const note = t(
      `${verdictText(test)}, for ${hypotheses}. The dashed bounds allow for overshoot, and decide.`,
      `${verdictText(test)}（${hypotheses}）。判定には行き過ぎを補正した破線を使います。`,
    );
    const title = `LLR: ${a} – ${b}`;
    return card(
      { id: index ? `llr-${index}` : "llr", title, note },
      chart({ name: title, height: 280 }, draw),
    );
  });
}

/** @param {RoundCell | null} cell */
function roundCell(cell) {
  if (!cell) return "";
  const mark = { win: "○", draw: "＝", loss: "●", playing: "…" }[cell.result ?? "playing"];
  const side = cell.color && (cell.color === "black" ? t("s", "先") : t("g", "後"));
  const text = side
    ? [`${mark} ${cell.opponent_rank ?? ""}`, html("small", {}, side)]
    : `${mark} ${t("bye", "不戦")}`;
  return html("span", { class: `round ${cell.result}`, title: cell.opponent }, text);
}

/** @type {(stage: Stage, index: number) => HTMLElement} */
export function crossTable({ name, rounds, places, standings }, index) {
  const numbers = Array.from({ length: rounds }, (_, at) => at);
  const titles = [
    "#",
    t("<Player", "<対局者"),
    ...numbers.map((at) => `<${at + 1}`),
    t("Points", "勝点"),
    t("Solkoff", "ソルコフ"),
    "SB",
    t("Medium", "ミディアム"),
  ];
  const rows = standings.map((row) => [
    row.rank,
    html("b", {}, row.name),
    ...numbers.map((at) => roundCell(row.games[at] ?? null)),
    html("b", {}, row.points),
    row.solkoff,
    row.sb,
    row.medium,
  ]);
  const key = t(
    "○ win, ● loss, ＝ draw; then the opponent's rank, and s for sente or g for gote.",
    "○ 勝ち、● 負け、＝ 引き分け。数字は相手の順位です。",
  );
  const note =
    key + (places ? t(` The best ${places} go on.`, `上位 ${places} 名が勝ち上がります。`) : "");
  const about = {
    id: `stage-${index}`,
    title: `${t("Cross-table", "星取表")}: ${name}`,
    note,
    wide: true,
  };
  return card(
    about,
    table(titles, rows, (at) => ({ class: standings[at].qualifies && "qualifies" })),
  );
}

/** @param {Tie[]} ties */
export function bracketCard(ties) {
  if (!ties.length) return null;
  /** @type {(tie: Tie, at: number) => HTMLElement} */
  const side = ({ players, seeds, wins, draws, losses, winner, decided_by: how }, at) => {
    const name = players[at] ?? (how === "bye" ? t("bye", "不戦") : "?");
    const points = wins + draws + losses > 0 ? [wins, losses][at] + draws / 2 : "";
    const goesOn = winner !== null && winner === players[at];
    const why = goesOn && how === "seed" ? t(" (better seed)", "（シード順）") : "";
    return html(
      "div",
      { class: goesOn && "goes-on" },
      html("small", { class: "muted" }, seeds[at] ?? ""),
      html("span", {}, name + why),
      points,
    );
  };
  const last = ties[ties.length - 1].round;
  const rounds = Array.from({ length: last }, (_, at) => {
    const own = ties.filter((tie) => tie.round === at + 1);
    const title = t(
      own[0].stage,
      ["決勝", "準決勝", "準々決勝"][last - at - 1] ?? `${at + 1} 回戦`,
    );
    const boxes = own.map((tie) => html("div", { class: "tie" }, side(tie, 0), side(tie, 1)));
    return html("div", {}, html("h3", {}, title), html("div", { class: "ties" }, boxes));
  });
  return card(
    { id: "bracket", title: t("Bracket", "トーナメント表"), wide: true },
    html("div", { class: "bracket" }, rounds),
  );
}

/** @param {Tuned[]} parameters */
export function tuningCard(parameters) {
  const charts = parameters.map(({ name, start, option, min, max, path }, at) => {
    const games = Math.max(2, ...path.map(([played]) => played));
    const spec = {
      x: { range: [0, games], whole: true },
      y: { range: span([start, ...path.map(([, value]) => value)]) },
    };
    const draw = plot(spec, (frame) => [
      rule(frame, start, MUTED, "3 4"),
      curve(frame, path, seriesColor(at)),
    ]);
    const heading = html(
      "h3",
      {},
      `${name} = ${option}`,
      html("span", { class: "muted" }, ` (${min} … ${max})`),
    );
    return html("div", {}, heading, chart({ name, height: 170 }, draw));
  });
  const note = t(
    "Each parameter by games played. The dashed line is where it began.",
    "局数に対する各パラメータの値。破線は初期値です。",
  );
  const options = html(
    "pre",
    {},
    parameters.map(({ name, option }) => `option.${name}=${option}`).join(","),
  );
  return card(
    { id: "tuning", title: t("SPSA paths", "SPSA の推移"), note, wide: true },
    html("div", { class: "multiples" }, charts),
    options,
  );
}

/** @param {Worker[]} workers */
export function workersCard(workers) {
  if (!workers.length) return null;
  const verdict = (/** @type {Worker} */ { p_value: p, stands_apart: apart }) => {
    if (p === null) return NOTHING;
    const odd = t(
      `stand apart (p = ${p.toExponential(1)})`,
      `他と異なる (p = ${p.toExponential(1)})`,
    );
    return apart ? html("b", { class: "bad" }, odd) : t("like the others", "他と同様");
  };
  const rows = workers.map((worker) => [
    html("b", {}, worker.name),
    whole(worker.games),
    compact(worker.nodes_per_second),
    worker.cpu_wait === null ? NOTHING : `${(100 * worker.cpu_wait).toFixed(1)}%`,
    whole(worker.forfeits),
    worker.left_out ? html("b", { class: "bad" }, t("left out", "除外")) : verdict(worker),
  ]);
  const titles = [
    t("<Worker", "<ワーカー"),
    t("Games", "局数"),
    t("Nodes a second", "ノード/秒"),
    t("CPU wait", "CPU待ち"),
    t("Forfeits", "反則・時間切れなど"),
    t("<Results", "<成績"),
  ];
  return card({ id: "workers", title: t("Workers", "ワーカー"), wide: true }, table(titles, rows));
}
