// The report's sections in the terminal's order, with the charts that go with some of them.

import { blockCards } from "./blocks.js";
import { html } from "./dom.js";
import { bracketCard, llrCards, tuningCard } from "./events.js";
import { eloOverTime, errorBars, pentanomialCard, selfPlayTable } from "./results.js";
import { studyChart } from "./studies.js";
import { versionsCard } from "./versions.js";
import { t } from "./words.js";

/** @import { Block, Page, Report } from "./types" */
/** @typedef {HTMLElement | null | false} Card */

/** @type {(page: Page, id: string) => Block[]} */
export function blocksOf({ sections }, id) {
  const section = sections.find((known) => known.id === id);
  return section ? t(section.en, section.ja) : [];
}

/** @type {(id: string) => (page: Page, report: Report, blocks: Block[]) => Card[]} */
const studyCards = (id) => (_, report, blocks) => {
  const cards = blockCards(id, blocks);
  cards[0]?.append(html("div", { class: "beside" }, studyChart(report)));
  return cards;
};

/**
 * The sections that have more than their blocks. Each must show every figure that its blocks have.
 * @type {Record<string, (page: Page, report: Report, blocks: Block[]) => Card[]>}
 */
const OWN_CARDS = {
  // The header has it.
  run: () => [],
  tuning: (_, report, blocks) => [...blockCards("tuning", blocks), tuningCard(report.tuning ?? [])],
  patches: studyCards("patches"),
  sweep: studyCards("sweep"),
  scale: studyCards("scale"),
  bisect: studyCards("bisect"),
  pick: (_, __, blocks) => blockCards("pick", blocks, t("The pick", "選ばれたエンジン")),
  bracket: (_, report) => [bracketCard(report.bracket)],
  sprts: (page, report, blocks) => [
    ...llrCards(page, report),
    report.sprt && pentanomialCard(report),
    ...blockCards("sprts", blocks, t("For a pull request", "プルリクエスト用")),
  ],
  ranking: (page, report, blocks) => {
    const [list, ...rest] = blockCards("ranking", blocks);
    list.append(html("div", { class: "beside" }, errorBars(page, report)));
    return [list, ...rest, versionsCard(report), eloOverTime(page)];
  },
  matrix: (_, report, blocks) => {
    const heatMap = selfPlayTable(report);
    return heatMap ? [heatMap] : blockCards("matrix", blocks);
  },
  pairings: (page, report, blocks) => [
    ...(page.is_duel ? [versionsCard(report), eloOverTime(page)] : []),
    pentanomialCard(report),
    ...blockCards("pairings", blocks, t("Result", "対戦成績")),
  ],
  totals: (_, __, blocks) => blockCards("totals", blocks, t("Totals", "全体の集計")),
};

/** @type {(page: Page, report: Report | null) => HTMLElement[]} */
export function sectionCards(page, report) {
  return page.sections.flatMap(({ id }) => {
    const blocks = blocksOf(page, id);
    const made = (report && OWN_CARDS[id]?.(page, report, blocks)) ?? blockCards(id, blocks);
    const cards = made.filter((card) => card instanceof HTMLElement);
    for (const card of cards) card.dataset.section = id;
    return cards;
  });
}
