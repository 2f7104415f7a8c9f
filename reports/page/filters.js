// Choosing and ordering a folder's runs. The choices live in the address.

import { readAddress } from "./address.js";
import { button, html, select } from "./dom.js";
import { t } from "./words.js";

/** @import { Listed } from "./types" */

/**
 * In the order of a sort by verdict, each with its badge's class and words.
 * @satisfies {Record<string, [string, string, string]>}
 */
export const STANDINGS = {
  passed: ["passed", "Passed", "合格"],
  failed: ["rejected", "Failed", "不合格"],
  undecided: ["", "Undecided", "未決着"],
  finished: ["", "Finished", "終了"],
  running: ["running", "Running", "対局中"],
  queued: ["", "Queued", "待機中"],
  stopped: ["muted", "Stopped", "中断"],
  error: ["bad", "Error", "エラー"],
  damaged: ["bad", "Damaged", "破損"],
};

/** @type {(run: Listed) => keyof typeof STANDINGS} */
export function standingOf({ state, verdict, sprt }) {
  if (state !== "finished") return state === "failed" ? "error" : state;
  if (verdict) return verdict === "H1" ? "passed" : "failed";
  return sprt ? "undecided" : "finished";
}

/**
 * "2026-05-03 14:05", in the reader's time zone. Empty for a run that has not begun.
 * @param {Listed} run
 */
export function startText({ started_ms: ms }) {
  if (!ms) return "";
  const local = new Date(ms - 60_000 * new Date(ms).getTimezoneOffset());
  return local.toISOString().slice(0, 16).replace("T", " ");
}

/** @type {(texts: (string | null)[], search?: string) => boolean} */
export function hasWords(texts, search = "") {
  const all = texts.join(" ").toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => all.includes(word));
}

const byText = new Intl.Collator("en", { numeric: true }).compare;
const verdictRank = (/** @type {Listed} */ run) => Object.keys(STANDINGS).indexOf(standingOf(run));

/** @type {Map<string, (a: Listed, b: Listed) => number>} */
const ORDERS = new Map([
  ["oldest", (a, b) => (a.started_ms ?? 0) - (b.started_ms ?? 0)],
  ["verdict", (a, b) => verdictRank(a) - verdictRank(b)],
  ["engine", (a, b) => byText(a.engines.join(" "), b.engines.join(" "))],
  ["name", (a, b) => byText(a.name, b.name)],
]);

/** @param {Listed[]} runs In the server's order: the queue's, and then the newest first. */
export function chosenRuns(runs) {
  const { q, verdict, engine, since, until, sort } = readAddress();
  const isChosen = (/** @type {Listed} */ run) => {
    const [standing, start] = [standingOf(run), startText(run)];
    const day = start.slice(0, 10);
    const words = [run.name, run.tc, run.format, run.state, start, ...run.engines, ...run.labels];
    words.push(...STANDINGS[standing].slice(1), run.in_doubt ? "in doubt 疑義あり" : "");
    return (
      (!verdict || verdict === standing || (verdict === "doubt" && run.in_doubt)) &&
      (!engine || run.engines.includes(engine)) &&
      (!since || day >= since) &&
      (!until || (day !== "" && day <= until)) &&
      hasWords(words, q)
    );
  };
  return runs.filter(isChosen).sort(ORDERS.get(sort) ?? (() => 0));
}

/** @type {(runs: Listed[], choose: (changes: Record<string, string>) => void) => HTMLElement} */
export function filterBar(runs, choose) {
  const chosen = readAddress();
  /** @type {(name: string, usual: string, options: string[][]) => HTMLElement} */
  const menu = (name, usual, options) =>
    select({ name, "aria-label": usual }, [["", usual], ...options], chosen[name] ?? "", (value) =>
      choose({ [name]: value }),
    );
  const input = (/** @type {{target: HTMLInputElement}} */ { target }) =>
    choose({ [target.name]: target.value });
  /** @type {(name: string, text: string) => HTMLElement} */
  const date = (name, text) =>
    html("label", {}, text, html("input", { type: "date", name, input }));
  const hint = t("Name, engine, verdict or date", "名前・エンジン・判定・日付で検索");
  const verdicts = Object.entries(STANDINGS).map(([key, [, en, ja]]) => [key, t(en, ja)]);
  const engines = [...new Set(runs.flatMap((run) => run.engines))].sort(byText);
  const cleared = { q: "", verdict: "", engine: "", since: "", until: "" };
  return html(
    "div",
    { id: "filters", class: "controls wide" },
    html("input", {
      type: "search",
      id: "search",
      name: "q",
      placeholder: hint,
      "aria-label": hint,
      input,
    }),
    menu("verdict", t("All verdicts", "すべての判定"), [
      ...verdicts,
      ["doubt", t("In doubt", "疑義あり")],
    ]),
    menu(
      "engine",
      t("All engines", "すべてのエンジン"),
      engines.map((name) => [name, name]),
    ),
    date("since", t("From", "開始日")),
    date("until", t("to", "〜")),
    menu("sort", t("Newest first", "新しい順"), [
      ["oldest", t("Oldest first", "古い順")],
      ["verdict", t("By verdict", "判定順")],
      ["engine", t("By engine", "エンジン順")],
      ["name", t("By name", "名前順")],
    ]),
    Object.keys(cleared).some((key) => chosen[key]) &&
      button(t("Clear", "解除"), () => choose(cleared), { id: "clear" }),
  );
}
