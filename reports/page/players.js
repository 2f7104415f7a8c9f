// The players' names, and the short labels that stand for them.

import { html } from "./dom.js";

/** @import { Page } from "./types" */

/** It follows the page's figures, since `add` and `--watch` bring new players. */
export const roster = {
  /** @type {string[]} By the numbers that games have. */
  names: [],
  /** @type {Map<string, string>} */
  labelByName: new Map(),
  /** @type {Map<string, string>} */
  nameByLabel: new Map(),
};

/** @param {Page} page */
export function learnPlayers({ names, labels, report }) {
  const all = report?.players ?? names.map((name, id) => ({ name, label: labels[id] }));
  roster.names = names;
  roster.labelByName = new Map(all.map(({ name, label }) => [name, label]));
  roster.nameByLabel = new Map(all.map(({ name, label }) => [label, name]));
}

/**
 * A newcomer's first game may arrive before the figures that name it.
 * @param {number} id
 */
export const nameOf = (id) => roster.names[id] ?? "…";

/** @param {string} name */
export const labelOf = (name) => roster.labelByName.get(name) ?? name;

/**
 * @param {string} name
 * @param {"b" | "span"} tag
 */
export const playerTag = (name, tag = "span") =>
  html(tag, { class: "name", title: name }, labelOf(name));
