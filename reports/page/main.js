// The page: its header, the order of its parts, links to games, and staying up to date.

import { calibrationCards } from "./calibration.js";
import { blundersCard, effortCard, endingsCard, lengthsCard, openingsCard } from "./conduct.js";
import { card, fill, html } from "./dom.js";
import { bracketCard, crossTable, llrCards, tuningCard, workersCard } from "./events.js";
import { ask, embedded, GameList, gamesInProgress, SERVED, selectionNote } from "./games.js";
import { eloOverTime, pairingsCard, ranking, selfPlayTable } from "./results.js";
import { calibrationTiles, pageFacts, pageTitle, reportTiles, sentenceList } from "./summary.js";
import { applyPreferences, switches } from "./switches.js";
import { versionsCard } from "./versions.js";
import { Viewer } from "./viewer.js";
import { t } from "./words.js";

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

function drawHeader() {
  const run = page.report?.run;
  const title = pageTitle(page);
  document.title = `${title} · tachiai`;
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
  const isOneOfMany = isServed && /\/runs\/\w+\/$/.test(location.pathname);
  const back = isOneOfMany && html("a", { href: "../../" }, t("← All runs", "← 一覧"));
  const heading = [
    html("p", { class: "brand" }, "tachiai", back),
    html("h1", {}, title, state),
    html("p", { class: "muted" }, pageFacts(page)),
  ];
  fill(parts.header, html("div", {}, heading), switches(drawEverything));
}

/** @param {Report} report */
function resultCards(report) {
  if (report.tuning) return [tuningCard(report.tuning)];
  const strength = report.sprt
    ? []
    : [page.is_duel ? null : ranking(page, report), selfPlayTable(report), eloOverTime(page)];
  return [
    versionsCard(report),
    bracketCard(report.bracket),
    ...report.stages.map(crossTable),
    ...llrCards(page, report),
    ...strength,
    pairingsCard(report),
    workersCard(report.workers ?? []),
    sentenceList(report.notes, "notes"),
  ];
}

function drawFigures() {
  const { report, conduct, calibration } = page;
  drawHeader();
  if (report) {
    fill(parts.summary, reportTiles(page, report), sentenceList(report.warnings, "warning"));
    fill(parts.results, resultCards(report));
  }
  if (calibration) {
    fill(
      parts.summary,
      calibrationTiles(calibration),
      sentenceList(calibration.warnings, "warning"),
    );
    fill(parts.results, calibrationCards(calibration), blundersCard(calibration.blunders));
  }
  if (conduct) {
    const cards = [endingsCard, lengthsCard, effortCard, openingsCard].map((make) => make(conduct));
    fill(parts.conduct, cards, blundersCard(page.blunders));
  }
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

applyPreferences();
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
