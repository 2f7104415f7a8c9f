// The top of the page: what it is about, its answer, and the headline figures.

import { drawBlock } from "./blocks.js";
import { intervalText, valuesText } from "./calibration.js";
import { html } from "./dom.js";
import { verdictText } from "./events.js";
import { labelOf } from "./players.js";
import { record } from "./results.js";
import { blocksOf } from "./sections.js";
import { eloInterval, percent, signed, t, whole } from "./words.js";

/** @import { Calibration, Page, Report } from "./types" */

/** @param {Page} page */
export function pageTitle({ title, calibration, lead }) {
  if (lead) return t(lead.title.en, lead.title.ja);
  return calibration ? t("Calibration", "評価値の較正") : title || t("Ratings", "レーティング");
}

/** @param {Page} page */
export function pageFacts(page) {
  if (page.calibration) return html("p", { class: "muted" }, valuesText(page.calibration));
  return html(
    "div",
    { class: "muted", "data-section": "run" },
    blocksOf(page, "run").map(drawBlock),
  );
}

/** @param {Calibration} found */
function calibrationAnswer({ scale }) {
  if (!scale)
    return t(
      "These games do not tie values to a win rate.",
      "これらの対局からは、評価値と勝率の関係を求められません。",
    );
  const [points, ends] = [whole(scale.points), intervalText(scale)];
  return t(
    `A value of +${points} ${ends} means a win rate of 73%.`,
    `評価値 +${points} ${ends} が勝率 73% に当たります。`,
  );
}

/** @param {Page} page */
export function answerLine({ report, lead, calibration }) {
  const { texts, in_doubt: isInDoubt } = (report ?? lead)?.answer ?? {};
  const text = texts ? t(texts.en, texts.ja) : calibration && calibrationAnswer(calibration);
  const mark = isInDoubt && html("span", { class: "bad" }, t("IN DOUBT: ", "【結果に疑義あり】"));
  return html(
    "p",
    { id: "answer", class: isInDoubt ? "wide doubted" : "wide" },
    mark,
    html("span", {}, text),
  );
}

/** @param {string[][]} entries Each a name, a figure and a remark, and perhaps the player that the figure is. */
function tiles(entries) {
  const tile = (/** @type {string[]} */ [name, figure, remark, player]) =>
    html(
      "div",
      {},
      html("dt", {}, name),
      html("dd", player ? { class: "player", title: player } : {}, figure),
      html("dd", { class: "muted" }, remark),
    );
  return html("dl", { id: "tiles", class: "wide" }, entries.map(tile));
}

/** @type {(page: Page, report: Report) => HTMLElement} */
export function reportTiles(page, report) {
  const { games, players, pairings, sprt, sente, first_move: first } = report;
  const hasOwnQuestion =
    report.tuning ?? report.patches ?? report.sweep ?? report.scale ?? report.bisect;
  const match = pairings.length === 1 && !hasOwnQuestion ? pairings[0] : null;
  const field = hasOwnQuestion ? "" : t(`${players.length} players`, `${players.length} 名`);
  const entries = [[t("Games", "対局数"), whole(games), match ? record(match) : field]];
  if (sprt) {
    const [llr, lower, upper] = [sprt.llr, sprt.corrected_lower, sprt.corrected_upper].map(
      (ratio) => signed(ratio, 2),
    );
    entries.unshift([
      "SPRT",
      verdictText(sprt) + (report.answer.in_doubt ? t(", in doubt", "（疑義あり）") : ""),
      `LLR ${llr} (${lower}, ${upper})`,
    ]);
  }
  const leader = report.stages?.at(-1)?.standings[0];
  const champion = report.bracket.at(-1)?.winner;
  if (champion) {
    entries.unshift([t("Winner", "優勝"), labelOf(champion), "", champion]);
  } else if (report.bracket.length) {
    const ties = report.bracket.filter((tie) => tie.winner === null).length;
    entries.unshift([t("Ties to be decided", "残りの対戦"), whole(ties), ""]);
  } else if (match) {
    const rated = sprt ?? match;
    const remark = `${eloInterval(rated)}, LOS ${percent(rated.los)}`;
    const elo = rated.elo === null ? (match.wins ? "+∞" : "−∞") : signed(rated.elo);
    entries.splice(sprt ? 1 : 0, 0, [`Elo: ${labelOf(match.a)}`, elo, remark]);
  } else if (report.pick) {
    const { name, elo, against, p_best: chance } = report.pick;
    const base = against.map(labelOf).join(", ");
    const remark = t(
      `the strongest with a chance of ${percent(chance, 0)}`,
      `最強確率 ${percent(chance, 0)}`,
    );
    entries.unshift(
      [t("The pick", "選ばれたエンジン"), labelOf(name), remark, name],
      [
        t(`Elo over ${base}`, `${base} に対する Elo`),
        signed(elo),
        eloInterval(report.pick) + t(", less the luck of being picked", "、選抜の偏りを補正"),
      ],
    );
  } else if (leader && games) {
    entries.push([
      t("First place", "首位"),
      labelOf(leader.name),
      t(`${leader.points} points`, `勝点 ${leader.points}`),
      leader.name,
    ]);
  } else if (!hasOwnQuestion && games) {
    const [top] = players;
    const chance = percent(top.p_best, 0);
    const remark = t(`the strongest with a chance of ${chance}`, `最強確率 ${chance}`);
    entries.push([
      t("Top rated", "最高レート"),
      top.label,
      top.p_best === null ? record(top) : remark,
      top.name,
    ]);
  }
  const [rate, low, high] = [sente.win_rate, sente.win_rate_low, sente.win_rate_high].map((share) =>
    percent(share),
  );
  entries.push([t("Sente's win rate", "先手勝率"), rate, `[${low}, ${high}]`]);
  if (first)
    entries.push([
      t("First move, in Elo", "先手の有利さ (Elo)"),
      signed(first.elo),
      eloInterval(first),
    ]);
  const share = (/** @type {number} */ count) => [
    whole(count),
    percent(games ? count / games : null),
  ];
  if (!sprt) entries.push([t("Draws", "引き分け"), ...share(sente.draws)]);
  const forfeits = report.forfeits.reduce((total, { count }) => total + count, 0);
  if (page.conduct) entries.push([t("Forfeits", "反則・時間切れなど"), ...share(forfeits)]);
  return tiles(entries);
}

/** @param {Calibration} found */
export function calibrationTiles({ games, positions, bins, scale, left_out: leftOut }) {
  const unused = whole(Object.values(leftOut).reduce((total, count) => total + count));
  return tiles([
    [t("Games", "対局数"), whole(games), t(`${unused} left out`, `除外 ${unused} 局`)],
    [
      t("Positions", "局面数"),
      whole(positions),
      t(`within ±${whole(bins.limit)}`, `±${whole(bins.limit)} 以内`),
    ],
    [t("Scale", "係数"), whole(scale?.points ?? null), intervalText(scale)],
  ]);
}
