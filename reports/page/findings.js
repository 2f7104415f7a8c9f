// What a reader must know before acting on the figures.

import { html } from "./dom.js";
import { t } from "./words.js";

/** @import { Finding } from "./types" */

/** @param {Finding["level"]} level */
const levelTitle = (level) =>
  ({ doubt: t("Doubt", "疑義"), warning: t("Warning", "警告"), note: t("Note", "注") })[level];

/**
 * @param {Finding["level"]} level
 * @param {string} text
 */
export const findingItem = (level, text) =>
  html("li", { class: level }, html("b", {}, levelTitle(level)), " ", text);

/**
 * @param {Finding[]} findings
 * @param {Finding["level"]} level
 */
export function findingList(findings, level) {
  const own = findings.filter((finding) => finding.level === level);
  const items = own.map(({ texts }) => findingItem(level, t(texts.en, texts.ja)));
  return items.length > 0 && html("ul", { id: `${level}s`, class: "findings wide" }, items);
}
