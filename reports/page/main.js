// The page: its header, the order of its parts, links to games, and staying up to date.

import { blundersCard, effortCard, endingsCard, lengthsCard, openingsCard } from "./conduct.js";
import { button, card, fill, html } from "./dom.js";
import { crossTable, llrCards, tuningCard, verdictText } from "./events.js";
import { ask, embedded, GameList, gamesInProgress, SERVED, selectionNote } from "./games.js";
import { eloOverTime, pairingsCard, ranking, record, selfPlayTable } from "./results.js";
import { Viewer } from "./viewer.js";
import { eloInterval, percent, reportSentence, signed, t, whole } from "./words.js";

/** @import { Game, Page, Report } from "./types" */

const POLL_MS = 1000;

/** @type {Page} */
let page = JSON.parse(document.getElementById("figures")?.textContent ?? "");
/** @type {Game[]} */
let playing = [];
let isCutOff = false;

const isServed = page.revision !== null;
const library = isServed ? SERVED : embedded(page.games);
const viewer = new Viewer(page.names);
const gameList = new GameList(library, page.names);
const parts = {
  header: html("header"),
  summary: html("div", { class: "part" }),
  playing: html("div", { class: "part" }),
  results: html("div", { class: "part" }),
  games: html("div", { class: "part" }),
  conduct: html("div", { class: "part" }),
};

/**
 * Gets or sets a reader's choice. A browser may refuse storage to a mailed file.
 * @param {string} name
 * @param {string} [value]
 */
function preference(name, value) {
  try {
    if (value) localStorage.setItem(`tachiai-${name}`, value);
    return localStorage.getItem(`tachiai-${name}`);
  } catch {
    return value ?? null;
  }
}

function drawHeader() {
  const root = document.documentElement;
  const run = page.report?.run;
  const title = page.title || t("Ratings", "レーティング");
  document.title = `${title} · tachiai`;
  const facts = run
    ? [
        run.format,
        run.tc,
        t(`openings: ${run.openings}`, `開始局面: ${run.openings}`),
        `seed ${run.seed}`,
      ]
    : [];
  let state =
    run &&
    html(
      "span",
      { class: "badge" },
      run.finished ? t("Finished", "終了") : t("Unfinished", "未完了"),
    );
  if (playing.length) state = html("span", { class: "badge live" }, t("Live", "対局中"));
  if (isCutOff && !run?.finished)
    state = html(
      "span",
      { class: "badge bad" },
      t("The server does not answer", "サーバーが応答しません"),
    );
  const switchLanguage = () => {
    root.lang = preference("language", t("ja", "en")) ?? "en";
    drawEverything();
  };
  const switchTheme = () => {
    const isDark = getComputedStyle(root).getPropertyValue("--is-dark") === "1";
    root.dataset.theme = preference("theme", isDark ? "light" : "dark") ?? "";
  };
  const heading = [
    html("p", { class: "brand" }, "tachiai"),
    html("h1", {}, title, state),
    html("p", { class: "muted" }, facts.join(" · ")),
  ];
  const switches = [
    button(t("日本語", "English"), switchLanguage, { id: "language" }),
    button("◐", switchTheme, { id: "theme", "aria-label": t("Light or dark", "配色の切り替え") }),
  ];
  fill(parts.header, html("div", {}, heading), html("div", { class: "controls" }, switches));
}

/** @param {Report} report */
function tiles({ games, players, pairings, sprt, sente, first_move: first, forfeits, tuning }) {
  const [match] = pairings.length === 1 && !tuning ? pairings : [];
  const elo = sprt ?? match;
  const lost = forfeits.reduce((total, { count }) => total + count, 0);
  const entries = [
    [
      t("Games", "局数"),
      whole(games),
      match ? record(match) : t(`${players.length} players`, `${players.length} 名`),
    ],
    sprt && [
      "SPRT",
      verdictText(sprt),
      `LLR ${signed(sprt.llr, 2)} (${signed(sprt.lower, 2)}, ${signed(sprt.upper, 2)})`,
    ],
    match && [
      `Elo: ${match.a} – ${match.b}`,
      signed(elo.elo),
      `${eloInterval(elo)}, LOS ${percent(elo.los)}`,
    ],
    !match &&
      !tuning &&
      games > 0 && [
        t("Top rated", "最高レート"),
        players[0].name,
        `${record(players[0])}, ${percent(players[0].score)}`,
      ],
    [
      t("Sente's win rate", "先手勝率"),
      percent(sente.win_rate),
      `[${percent(sente.win_rate_low)}, ${percent(sente.win_rate_high)}]`,
    ],
    first && [t("First move, in Elo", "先手の有利さ (Elo)"), signed(first.elo), eloInterval(first)],
    !sprt && [
      t("Draws", "引き分け"),
      whole(sente.draws),
      percent(games ? sente.draws / games : null),
    ],
    page.conduct && [
      t("Forfeits", "反則・時間切れなど"),
      whole(lost),
      percent(games ? lost / games : null),
    ],
  ];
  const shown = entries.flatMap((entry) =>
    Array.isArray(entry)
      ? [
          html(
            "div",
            {},
            html("dt", {}, entry[0]),
            html("dd", {}, entry[1]),
            html("dd", { class: "muted" }, entry[2]),
          ),
        ]
      : [],
  );
  return html("dl", { id: "tiles", class: "wide" }, shown);
}

function drawFigures() {
  const { report, conduct } = page;
  drawHeader();
  if (report) {
    const sentences = (/** @type {string[]} */ all, /** @type {string} */ kind) =>
      all.length > 0 &&
      html(
        "ul",
        { class: `${kind} wide` },
        all.map((text) => html("li", {}, reportSentence(text))),
      );
    fill(parts.summary, tiles(report), sentences(report.warnings, "warning"));
    const strength = [
      ...(report.stages ?? []).map(crossTable),
      ...llrCards(page, report),
      report.sprt ? pairingsCard(report) : ranking(page, report),
      selfPlayTable(report),
      !report.sprt && eloOverTime(page),
      !report.sprt && pairingsCard(report),
    ];
    fill(
      parts.results,
      report.tuning ? tuningCard(report.tuning) : strength,
      !report.tuning && sentences(report.notes, "notes"),
    );
  }
  const cards = conduct
    ? [endingsCard, lengthsCard, effortCard, openingsCard].map((make) => make(conduct))
    : [];
  fill(parts.conduct, cards, blundersCard(page.blunders));
}

function drawPlaying() {
  fill(parts.playing, playing.length > 0 && gamesInProgress(playing, page.names));
}

async function drawEverything() {
  drawFigures();
  drawPlaying();
  const about = { id: "games", title: t("Games", "棋譜"), note: selectionNote(page), wide: true };
  fill(
    parts.games,
    (isServed || page.games.length > 0) && card(about, viewer.element, gameList.element),
  );
  if (viewer.game) viewer.open(viewer.game, viewer.ply, viewer.isLive);
  return gameList.draw();
}

/**
 * @param {number} id
 * @param {number} ply
 */
async function showGame(id, ply) {
  const live = playing.find((game) => game.id === id);
  const game = live ?? (await library.game(id));
  if (game) viewer.open(game, ply, Boolean(live));
  return Boolean(game);
}

/**
 * Follows `#game=ID[:PLY][&opening=N]`.
 * @param {string} hash
 */
async function follow(hash) {
  const [, id, ply, opening] = hash.match(/^#game=(\d+)(?::(\d+))?(?:&opening=(\d+))?$/) ?? [];
  if (!id || !(await showGame(Number(id), ply ? Number(ply) : Infinity))) return;
  if (opening) gameList.choose({ opening });
  viewer.element.scrollIntoView({ block: "nearest" });
}

async function fetchNews() {
  /** @type {{revision: number, games: Game[]}} */
  const news = await ask("live");
  const wasPlaying = playing.length > 0;
  playing = news.games;
  if (wasPlaying !== playing.length > 0) drawHeader();
  return news.revision;
}

async function update() {
  const revision = await fetchNews();
  drawPlaying();
  const { game, ply, isLive } = viewer;
  // A reader at the last move stays with the game; one who has stepped back is left there.
  const isCurrent = playing.some(({ id, plies }) => id === game?.id && plies === game.plies);
  if (game && isLive && !isCurrent) await showGame(game.id, ply === game.plies ? Infinity : ply);
  if (revision !== page.revision) {
    page = await ask("figures");
    drawFigures();
    const [newest] = await gameList.refresh();
    if (newest && !viewer.game) await showGame(newest.id, Infinity);
  }
}

async function keepUpToDate() {
  const failed = await (document.hidden
    ? Promise.resolve(isCutOff)
    : update().then(
        () => false,
        () => true,
      ));
  if (failed !== isCutOff) {
    isCutOff = failed;
    if (failed) playing = [];
    drawHeader();
    drawPlaying();
  }
  setTimeout(keepUpToDate, failed ? 5 * POLL_MS : POLL_MS);
}

document.documentElement.lang =
  preference("language") ?? (navigator.language.startsWith("ja") ? "ja" : "en");
document.documentElement.dataset.theme = preference("theme") ?? "";
document.body.append(html("main", {}, Object.values(parts)));
addEventListener("keydown", (event) => viewer.press(event));
addEventListener("hashchange", () => follow(location.hash));
addEventListener("click", ({ target }) => {
  // A link to where the page already is changes no hash.
  const hash = target instanceof Element && target.closest("a")?.hash;
  if (hash === location.hash) follow(hash);
});
if (isServed) await fetchNews().catch(() => null);
const [firstListed] = await drawEverything();
if (firstListed) await showGame(firstListed.id, Infinity);
await follow(location.hash);
document.body.dataset.ready = "true";
if (isServed) keepUpToDate();
