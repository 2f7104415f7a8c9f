// The page of a folder: its runs, each a link to its own page, and one rating list over them all.

import { button, card, fill, html, table } from "./dom.js";
import { applyPreferences, switches } from "./switches.js";
import { eloInterval, NOTHING, percent, reportSentence, signed, t, whole } from "./words.js";

/** @import { Folder, Listed, PooledPlayer, PooledRatings } from "./types" */

const POLL_MS = 1000;
/** A table starts with this many rows, and each click on "more" multiplies them. */
const FIRST_ROWS = 25;

/** @type {Folder} */
let folder = JSON.parse(document.getElementById("figures")?.textContent ?? "");
/** @type {PooledRatings | null} */
let ratings = null;
let isCutOff = false;
/** @type {Record<string, number>} */
const shown = {};
/** @type {Record<string, string>} What each address answered last. */
const answers = {};

const search = html("input", { type: "search", id: "search", input: drawTables });
const parts = {
  header: html("header"),
  summary: html("div", { class: "part" }),
  search: html("div", { class: "part" }, search),
  runs: html("div", { class: "part" }),
  ratings: html("div", { class: "part" }),
};

/** @param {(string | null)[]} texts */
function isWanted(texts) {
  const all = texts.join(" ").toLowerCase();
  const words = search.value.toLowerCase().split(/\s+/);
  return words.every((word) => all.includes(word));
}

/**
 * A table of the first rows, with a button for more.
 * @template Row
 * @param {string} id
 * @param {Row[]} rows
 * @param {(rows: Row[]) => HTMLElement} draw
 */
function firstRows(id, rows, draw) {
  const count = shown[id] ?? FIRST_ROWS;
  const left = rows.length - count;
  const more = () => {
    shown[id] = 4 * count;
    drawTables();
  };
  const label = t(`Show more (${whole(left)} left)`, `さらに表示（残り ${whole(left)}）`);
  const pager = left > 0 && html("div", { class: "controls pager" }, button(label, more));
  return [draw(rows.slice(0, count)), pager];
}

/** @param {Listed} run */
function stateBadge({ state, verdict, sprt, priority }) {
  /** @type {(kind: string, english: string, japanese: string) => HTMLElement} */
  const badge = (kind, english, japanese) =>
    html("span", { class: `badge ${kind}` }, t(english, japanese));
  if (state === "running") return badge("running", "Running", "対局中");
  if (state === "queued" && priority)
    return badge("", `Priority ${whole(priority)}`, `優先度 ${whole(priority)}`);
  if (state === "queued") return badge("", "Queued", "待機中");
  if (state === "failed") return badge("bad", "Error", "エラー");
  if (state === "damaged") return badge("bad", "Damaged", "破損");
  if (state === "stopped") return badge("muted", "Stopped", "中断");
  if (verdict === "H1") return badge("passed", "Passed", "合格");
  if (verdict === "H0") return badge("rejected", "Failed", "不合格");
  return sprt ? badge("", "Undecided", "未決") : badge("", "Finished", "終了");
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
  if (leader) {
    const remark =
      chance === null
        ? t("first place", "首位")
        : `${t("P(best)", "最強の確率")} ${percent(chance, 0)}`;
    return [html("b", {}, leader), warning, html("small", {}, remark)];
  }
  if (run.elo_low === null && run.elo_high === null) return [NOTHING, warning];
  const elo = run.elo === null ? (run.elo_high === null ? "+∞" : "−∞") : signed(run.elo);
  return [html("b", {}, `${elo} Elo`), warning, html("small", {}, eloInterval(run))];
}

/** @param {Listed} run */
function runRow(run) {
  const { name, link, format, engines, started_ms: started } = run;
  const when = {
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    hour12: false,
  };
  const date =
    started && new Date(started).toLocaleString(t("en", "ja"), /** @type {object} */ (when));
  const facts = [format, run.after && t("second stage", "第 2 段階"), date]
    .filter(Boolean)
    .join(" · ");
  const field = t(`${engines.length} engines`, `${engines.length} エンジン`);
  const players = engines.length > 2 ? field : engines.join(" – ");
  return [
    [
      html(format ? "a" : "span", { href: format && link, title: name }, name),
      html("small", {}, facts),
    ],
    stateBadge(run),
    [html("span", { title: engines.slice(0, 20).join(", ") }, players), html("small", {}, run.tc)],
    format ? whole(run.games) : "",
    progress(run),
    outcome(run),
  ];
}

/** @param {Listed["state"][]} states */
const runsIn = (...states) =>
  folder.runs.filter(
    (run) => states.includes(run.state) && isWanted([run.name, run.tc, run.format, ...run.engines]),
  );

/** @param {Listed[]} runs */
function troubleCard(runs) {
  const item = (/** @type {Listed} */ run) => {
    const [name, badge] = runRow(run);
    return html(
      "li",
      {},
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
    t("Games", "局数"),
    t("<Progress", "<進み具合"),
    t("<Result", "<結果"),
  ];
  const draw = (/** @type {Listed[]} */ rows) =>
    html("div", { class: "runs" }, table(titles, rows.map(runRow)));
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
function ratingsCard({ players, notes }) {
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
    t("Games", "局数"),
    t("Score", "得点率"),
    t("Runs", "実行数"),
  ];
  const draw = (/** @type {PooledPlayer[]} */ rows) =>
    table(titles, rows.map(row), (at) => ({
      class: at > 0 && rows[at].group !== rows[at - 1].group && "apart",
    }));
  const wanted = players.filter(({ name, tc, aliases }) => isWanted([name, tc, ...aliases]));
  const note = t(
    "Over all the runs. An engine is known by its files and options, whatever its name, and is rated apart at each clock.",
    "すべての実行をまとめたものです。エンジンは名前ではなくファイルとオプションで見分け、持ち時間ごとに別に数えます。",
  );
  const remarks = notes.slice(-FIRST_ROWS).map((text) => html("li", {}, reportSentence(text)));
  return (
    wanted.length > 0 &&
    card(
      { id: "ratings", title: t("Ratings", "レーティング"), note, wide: true },
      firstRows("ratings", wanted, draw),
      html("ul", { class: "notes" }, remarks),
    )
  );
}

function drawTables() {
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
  fill(parts.runs, cards.length ? cards : html("p", { class: "card muted" }, nothing));
  fill(parts.ratings, ratings && ratingsCard(ratings));
}

function drawFolder() {
  const { title, runs } = folder;
  document.title = `${title} · tachiai`;
  const cutOff = t("The server does not answer", "サーバーが応答しません");
  const heading = [
    html("p", { class: "brand" }, "tachiai"),
    html("h1", {}, title, isCutOff && html("span", { class: "badge bad" }, cutOff)),
  ];
  fill(parts.header, html("div", {}, heading), switches(drawFolder));
  const count = (/** @type {(run: Listed) => boolean} */ test) => runs.filter(test).length;
  /** @type {[string, number][]} */
  const figures = [
    [t("Running", "対局中"), count((run) => run.state === "running")],
    [t("Queued", "待機中"), count((run) => run.state === "queued")],
    [t("Finished", "終了"), count((run) => run.state === "finished")],
    [t("Tests passed", "合格した検定"), count((run) => run.verdict === "H1")],
    [t("Tests failed", "不合格の検定"), count((run) => run.verdict === "H0")],
    [t("Games", "局数"), runs.reduce((games, run) => games + run.games, 0)],
  ];
  const tiles = figures.map(([name, figure]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, whole(figure))),
  );
  fill(parts.summary, html("dl", { id: "tiles", class: "wide" }, tiles));
  search.placeholder = search.ariaLabel = t(
    "Find a run, an engine or a clock",
    "名前・エンジン・持ち時間で絞り込む",
  );
  drawTables();
}

/**
 * `null` if nothing has changed, so that a reader's selection and focus stay.
 * @param {string} address
 */
async function news(address) {
  const response = await fetch(`api/${address}`);
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  if (text === answers[address]) return null;
  answers[address] = text;
  return JSON.parse(text);
}

async function keepUpToDate() {
  const wasCutOff = isCutOff;
  try {
    if (!document.hidden) {
      const [runs, rated] = [await news("runs"), await news("ratings")];
      [folder, ratings, isCutOff] = [runs ?? folder, rated ?? ratings, false];
      if (runs || rated || wasCutOff) drawFolder();
    }
  } catch {
    isCutOff = true;
    answers.runs = "";
    if (!wasCutOff) drawFolder();
  }
  setTimeout(keepUpToDate, isCutOff ? 5 * POLL_MS : POLL_MS);
}

applyPreferences();
document.body.append(html("main", {}, Object.values(parts)));
drawFolder();
document.body.dataset.ready = "true";
keepUpToDate();
