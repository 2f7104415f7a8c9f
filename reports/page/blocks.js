// The blocks that the terminal prints, as cards. Any section can be drawn by this file alone.

import { copyButton } from "./copy.js";
import { gameLink, html, table } from "./dom.js";
import { findingItem } from "./findings.js";
import { playerTag, roster } from "./players.js";
import { t } from "./words.js";

/** @import { Block, BlockTable } from "./types" */

/** A longer table scrolls within its card. */
const MOST_ROWS_IN_VIEW = 40;
/** A table with more columns takes the page's whole width. */
const MOST_COLUMNS_IN_A_HALF = 4;

/**
 * Labels get their full names as a title, games a link, and a cross-table's wins their colour.
 * @param {string} text
 */
function blockCell(text) {
  const [, game, ply] = text.match(/^#(\d+)(?::(\d+))?$/) ?? [];
  if (game && !roster.nameByLabel.has(text))
    return gameLink(Number(game), ply ? Number(ply) : undefined);
  const names = text.split(" vs ").map((label) => roster.nameByLabel.get(label));
  const name = roster.nameByLabel.get(text);
  if (name) return playerTag(name, "b");
  const [first, second] = names;
  if (first && second && names.length === 2)
    return [playerTag(first, "b"), " vs ", playerTag(second, "b")];
  return /[○□]$/.test(text) ? html("span", { class: "won" }, text) : text;
}

/** @param {BlockTable} block */
function blockTable({ columns, rows }) {
  // A space keeps a title that begins with `<` from being taken for the mark of alignment.
  const titles = columns.map(([title, isLeft]) => (isLeft ? "<" : " ") + title);
  const drawn = table(
    titles,
    rows.map((row) => row.map(blockCell)),
  );
  drawn.classList.toggle("tall", rows.length > MOST_ROWS_IN_VIEW);
  return drawn;
}

/** @param {Block} block */
export function drawBlock(block) {
  if ("table" in block) return blockTable(block.table);
  if ("heading" in block) return html("h2", {}, block.heading);
  if ("lead" in block) return html("p", {}, html("b", {}, block.lead));
  if ("lines" in block) {
    const items = block.lines.map((line) => html("li", {}, line));
    return html("ul", { class: "lines" }, items);
  }
  if ("verbatim" in block) {
    // A node for each line, so that a selection outlives a change in another line.
    const lines = block.verbatim.map((line) => html("span", {}, `${line}\n`));
    const copy = copyButton(t("Copy", "コピー"), () => block.verbatim.join("\n"), {
      class: "copy",
    });
    return html("div", { class: "verbatim" }, copy, html("pre", {}, lines));
  }
  const item =
    "warning" in block
      ? findingItem("warning", block.warning)
      : findingItem(block.finding.level, block.finding.text);
  return html("ul", { class: "findings" }, item);
}

/** @param {Block} block */
const isWide = (block) =>
  "verbatim" in block || ("table" in block && block.table.columns.length > MOST_COLUMNS_IN_A_HALF);

/**
 * A card for each heading.
 * @param {string} id
 * @param {Block[]} blocks
 * @param {string} [title] For blocks that begin without a heading.
 */
export function blockCards(id, blocks, title) {
  /** @type {Block[][]} */
  const groups = [];
  for (const block of blocks) {
    if ("heading" in block) groups.push([]);
    else if (!groups.length) groups.push(title ? [{ heading: title }] : []);
    groups[groups.length - 1].push(block);
  }
  return groups.map((group, at) =>
    html(
      "section",
      { id: at ? `${id}-${at}` : id, class: group.some(isWide) ? "card wide" : "card" },
      group.map(drawBlock),
    ),
  );
}
