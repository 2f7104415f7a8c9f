// The page of a folder: its runs, each a link to its own page, and one rating list over them all.

import { folderFilters, readAddress, writeAddress } from "./address.js";
import { button, card, html, table } from "./dom.js";
import { chosenRuns, filterBar, hasWords, STANDINGS, standingOf, startText } from "./filters.js";
import { findingList } from "./findings.js";
import { handsOff, patch } from "./patch.js";
import { askForText, contactNotice, keepUpToDate } from "./server.js";
import { applyPreferences, switches } from "./switches.js";
import { eloInterval, NOTHING, percent, signed, t, whole } from "./words.js";

/** @import { Folder, Listed, PooledPlayer, PooledRatings } from "./types" */

/** A table starts with this many rows, and each click on "more" multiplies them. */
const FIRST_ROWS = 25;

/** @type {Folder} */
let folder = JSON.parse(document.getElementById("figures")?.textContent ?? "");
/** @type {PooledRatings | null} */
let ratings = null;
/** @type {Record<string, string>} What each address answered last. */
const answers = {};

const parts = {
  header: html("header"),
  summary: html("div", { class: "part" }),
  filters: html("div", { class: "part" }),
  runs: html("div", { class: "part" }),
  ratings: html("div", { class: "part" }),
};

/** @param {Record<string, string>} changes */
function choose(changes) {
  writeAddress(changes);
  drawChoices();
}

/**
 * A table of the first rows, with a button for more.
 * @template Row
 * @param {string} id
 * @param {Row[]} rows
 * @param {(rows: Row[]) => HTMLElement} draw
 */
function firstRows(id, rows, draw) {
  const count = Math.max(FIRST_ROWS, Number(readAddress()[id]) || 0);
  const left = rows.length - count;
  const more = () => choose({ [id]: `${4 * count}` });
  const label = t(`Show more (${whole(left)} left)`, `さらに表示（残り ${whole(left)}）`);
  const pager = left > 0 && html("div", { class: "controls pager" }, button(label, more));
  return [draw(rows.slice(0, count)), pager];
}

/** @param {Listed} run */
function stateBadge(run) {
  const [kind, english, japanese] = STANDINGS[standingOf(run)];
  const priority = run.state === "queued" && run.priority && whole(run.priority);
  const text = priority ? t(`Priority ${priority}`, `優先度 ${priority}`) : t(english, japanese);
  return [
    html("span", { class: `badge ${kind}` }, text),
    run.in_doubt && html("small", { class: "in-doubt" }, t("⚠ In doubt", "⚠ 疑義あり")),
  ];
}

/**
 * A stretch of a track, from `from` to `to`, each a share of its length.
 * @type {(kind: string, from: number, to: number) => HTMLElement}
 */
function stretch(kind, from, to) {
  const [left, right] = [from, to]
    .map((end) => Math.min(1, Math.max(0, end)))
    .sort((a, b) => a - b);
  return html("i", { class: kind, style: `left:${100 * left}%;width:${100 * (right - left)}%` });
}

/** @param {Listed} run */
function progress({ sprt, games, total_games: total, state }) {
  if (sprt) {
    const { llr, lower, upper, elo0, elo1 } = sprt;
    const [zero, now] = [0, llr].map((value) => (value - lower) / (upper - lower));
    const range = { "aria-valuemin": lower, "aria-valuemax": upper, "aria-valuenow": llr };
    const bar = html(
      "div",
      { class: "track llr", role: "meter", "aria-label": "LLR", ...range },
      stretch(llr > 0 ? "gain" : "loss", zero, now),
      stretch("tick", zero, zero),
    );
    const bounds = `[${elo0}, ${elo1}]`.replaceAll("-", "−");
    return [bar, html("small", {}, `LLR ${signed(llr, 2)} · ${bounds}`)];
  }
  if (!total || state === "finished") return null;
  const bar = html("div", { class: "track" }, stretch("done", 0, games / total));
  return [
    bar,
    html("small", {}, `${percent(games / total, 0)} · ${whole(total)}${t(" games", " 局")}`),
  ];
}

/** @param {Listed} run */
function outcome(run) {
  const { leader, p_best: chance, warnings } = run;
  const title = t(`Warnings in its report: ${warnings}`, `レポートに警告 ${warnings} 件`);
  const warning =
    warnings > 0 && html("span", { class: "bad", title, role: "img", "aria-label": title }, " ⚠");
  if (run.answer) return [html("small", {}, t(run.answer.en, run.answer.ja), warning)];
  if (leader) {
    const remark =
      chance === null
        ? t("first place", "首位")
        : `${t("P(best)", "最強確率")} ${percent(chance, 0)}`;
    const label = run.labels[run.engines.indexOf(leader)] ?? leader;
    return [html("b", { title: leader }, label), warning, html("small", {}, remark)];
  }
  if (run.elo_low === null && run.elo_high === null) return [NOTHING, warning];
  const elo = run.elo === null ? (run.elo_high === null ? "+∞" : "−∞") : signed(run.elo);
  return [html("b", {}, `${elo} Elo`), warning, html("small", {}, eloInterval(run))];
}

/** @param {Listed} run */
function runRow(run) {
  const { name, link, format, engines } = run;
  const facts = [format, run.after && t("second stage", "第 2 段階"), startText(run)]
    .filter(Boolean)
    .join(" · ");
  const field = t(`${engines.length} engines`, `${engines.length} エンジン`);
  const players =
    engines.length > 2
      ? html("span", { title: engines.slice(0, 20).join(", ") }, field)
      : engines.map((title, at) => html("div", { title }, at > 0 && "vs ", run.labels[at]));
  return [
    [
      html(format ? "a" : "span", { href: format && link, title: name }, name),
      html("small", {}, facts),
    ],
    stateBadge(run),
    [players, html("small", {}, run.tc)].flat(),
    format ? whole(run.games) : "",
    progress(run),
    outcome(run),
  ];
}

/** @param {Listed[]} runs */
function troubleCard(runs) {
  const item = (/** @type {Listed} */ run) => {
    const [name, badge] = runRow(run);
    return html(
      "li",
      { "data-key": run.link },
      html("div", {}, name),
      html("div", {}, badge),
      html("pre", {}, run.error),
    );
  };
  const draw = (/** @type {Listed[]} */ rows) => html("ul", { class: "runs" }, rows.map(item));
  const about = { id: "trouble", title: t("Errors", "エラー"), wide: true };
  return runs.length > 0 && card(about, firstRows("trouble", runs, draw));
}

/** @type {(id: string, title: string, runs: Listed[]) => HTMLElement | null} */
function runsCard(id, title, runs) {
  if (!runs.length) return null;
  const titles = [
    t("<Run", "<名前"),
    t("<State", "<状態"),
    t("<Engines and clock", "<エンジンと持ち時間"),
    t("Games", "対局数"),
    t("<Progress", "<進み具合"),
    t("<Result", "<結果"),
  ];
  const draw = (/** @type {Listed[]} */ rows) =>
    html(
      "div",
      { class: "runs" },
      table(titles, rows.map(runRow), (at) => ({ "data-key": rows[at].link })),
    );
  return card({ id, title, wide: true }, firstRows(id, runs, draw));
}

/** @param {PooledPlayer[]} players Of whole groups, so that a group keeps its scale. */
function scales(players) {
  /** @type {Map<number | null, [number, number]>} */
  const ranges = new Map();
  for (const { group, elo_low: low, elo_high: high } of players) {
    const [least, most] = ranges.get(group) ?? [Infinity, -Infinity];
    if (low !== null && high !== null)
      ranges.set(group, [Math.min(least, low), Math.max(most, high)]);
  }
  return ranges;
}

/** @param {PooledRatings} found */
function ratingsCard({ players, findings }) {
  const ranges = scales(players);
  const groups = ranges.size > 1;
  const row = (/** @type {PooledPlayer} */ player) => {
    const { elo, elo_low: low, elo_high: high, elo_above: above, elo_below: below } = player;
    const [least, most] = ranges.get(player.group) ?? [0, 0];
    const place = (/** @type {number | null} */ value) =>
      ((value ?? 0) - least) / (most - least || 1);
    const marks = [
      stretch("reach", place(low), place(high)),
      stretch("dot", place(elo), place(elo)),
    ];
    const others = player.aliases.slice(1, 4).join(", ");
    const bound = above === null ? `< ${signed(below)}` : `> ${signed(above)}`;
    return [
      ...(groups ? [player.group ?? NOTHING] : []),
      [
        html("span", { title: player.identity }, player.name.replace(` @${player.tc}`, "")),
        others && html("small", {}, t(`also ${others}`, `別名 ${others}`)),
      ],
      player.tc,
      html("b", {}, (above ?? below) === null ? signed(elo) : bound),
      html("span", { class: "muted" }, eloInterval(player)),
      elo !== null && html("div", { class: "track span" }, marks),
      whole(player.games),
      percent(player.score),
      whole(player.runs),
    ];
  };
  const titles = [
    ...(groups ? [t("<Group", "<グループ")] : []),
    t("<Engine", "<エンジン"),
    t("<Clock", "<持ち時間"),
    "Elo",
    "<95%",
    "<",
    t("Games", "対局数"),
    t("Score", "得点率"),
    t("Runs", "実行数"),
  ];
  const draw = (/** @type {PooledPlayer[]} */ rows) =>
    table(titles, rows.map(row), (at) => ({
      "data-key": `${rows[at].identity} ${rows[at].tc}`,
      class: at > 0 && rows[at].group !== rows[at - 1].group && "apart",
    }));
  const { q, engine } = readAddress();
  const wanted = players.filter(
    ({ name, tc, aliases }) =>
      hasWords([name, tc, ...aliases], q) && (!engine || aliases.includes(engine)),
  );
  const note = t(
    "Over all the runs. An engine is known by its files and options, whatever its name, and is rated apart at each clock.",
    "すべての実行をまとめたものです。エンジンは名前ではなくファイルとオプションで見分け、持ち時間ごとに別に数えます。",
  );
  const levels = /** @type {const} */ (["doubt", "warning", "note"]);
  return (
    wanted.length > 0 &&
    card(
      { id: "ratings", title: t("Ratings", "レーティング"), note, wide: true },
      firstRows("ratings", wanted, draw),
      levels.map((level) => findingList(findings, level)),
    )
  );
}

function drawChoices() {
  folderFilters(location.hash);
  patch(parts.filters, filterBar(folder.runs, choose));
  const chosen = readAddress();
  for (const field of parts.filters.querySelectorAll("input")) {
    if (field.value !== (chosen[field.name] ?? "")) field.value = chosen[field.name] ?? "";
  }
  const runs = chosenRuns(folder.runs);
  const runsIn = (/** @type {Listed["state"][]} */ ...states) =>
    runs.filter((run) => states.includes(run.state));
  const cards = [
    runsCard("active", t("Running and queued", "対局中と待機中"), runsIn("running", "queued")),
    troubleCard(runsIn("failed", "damaged")),
    runsCard("past", t("Finished and stopped", "終了と中断"), runsIn("finished", "stopped")),
  ].filter(Boolean);
  const nothing = folder.runs.length
    ? t("No run matches.", "該当する実行がありません。")
    : t(
        "No runs yet. They appear here as they are started or queued.",
        "まだ何もありません。対局を始めるかキューに入れると、ここに現れます。",
      );
  patch(parts.runs, cards.length ? cards : html("p", { class: "card muted" }, nothing));
  patch(parts.ratings, ratings && ratingsCard(ratings));
}

function drawFolder() {
  const { title, runs } = folder;
  document.title = `${title} · tachiai`;
  const heading = [html("p", { class: "brand" }, "tachiai"), html("h1", {}, title)];
  patch(parts.header, html("div", {}, heading), switches(drawFolder));
  const count = (/** @type {(run: Listed) => boolean} */ test) => runs.filter(test).length;
  /** @type {[string, number][]} */
  const figures = [
    [t("Running", "対局中"), count((run) => run.state === "running")],
    [t("Queued", "待機中"), count((run) => run.state === "queued")],
    [t("Finished", "終了"), count((run) => run.state === "finished")],
    [t("Tests passed", "合格した検定"), count((run) => run.verdict === "H1")],
    [t("Tests failed", "不合格の検定"), count((run) => run.verdict === "H0")],
    [t("In doubt", "疑義あり"), count((run) => run.in_doubt)],
    [t("Games", "対局数"), runs.reduce((games, run) => games + run.games, 0)],
  ];
  const tiles = figures.map(([name, figure]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, whole(figure))),
  );
  patch(
    parts.summary,
    contactNotice(folder.folder),
    html("dl", { id: "tiles", class: "wide" }, tiles),
  );
  drawChoices();
}

/**
 * `null` if nothing has changed.
 * @param {string} address
 */
async function news(address) {
  const text = await askForText(address);
  if (text === answers[address]) return null;
  answers[address] = text;
  return JSON.parse(text);
}

async function update() {
  const runs = await news("runs");
  folder = runs ?? folder;
  const rated = await news("ratings");
  ratings = rated ?? ratings;
  await handsOff();
  if (runs || rated) drawFolder();
}

applyPreferences();
document.body.append(html("main", {}, Object.values(parts)));
drawFolder();
document.body.dataset.ready = "true";
addEventListener("hashchange", drawChoices);
keepUpToDate(update, drawFolder);
