// The page: the order of its parts, links to games, and what an update changes.

import { readAddress, writeAddress } from "./address.js";
import { calibrationCards } from "./calibration.js";
import { blundersCard, effortCard, endingsCard, lengthsCard, openingsCard } from "./conduct.js";
import { html } from "./dom.js";
import { findingList } from "./findings.js";
import { embedded, GameList, gamesInProgress, SERVED, selectionNote } from "./games.js";
import { heading } from "./header.js";
import { handsOff, patch } from "./patch.js";
import { learnPlayers } from "./players.js";
import { sectionCards } from "./sections.js";
import { ask, contactNotice, keepUpToDate, server } from "./server.js";
import { answerLine, calibrationTiles, pageTitle, reportTiles } from "./summary.js";
import { applyPreferences, switches } from "./switches.js";
import { Viewer } from "./viewer.js";
import { t } from "./words.js";

/** @import { Game, News, Page } from "./types" */

/** Between two games no board is in progress. The page must not jump for so short a time. */
const BOARDS_STAY_MS = 5000;
const HIDDEN_REST_MS = 30_000;

/** @type {Page} */
let page = JSON.parse(document.getElementById("figures")?.textContent ?? "");
/** @type {News | null} */
let news = null;
/** @type {Game[]} */
let playing = [];
let playingSeenAt = 0;
let drawnAt = Date.now();
let isReplaced = false;
let gameRequests = 0;

const isServed = page.revision !== null;
const library = isServed ? SERVED : embedded(page.games);
const viewer = new Viewer();
const gameList = new GameList(library);
const gamesTitle = html("div");
const gamesCard = html(
  "section",
  { id: "games", class: "card wide" },
  gamesTitle,
  viewer.element,
  gameList.element,
);
const parts = {
  header: html("header"),
  notices: html("div", { class: "part" }),
  summary: html("div", { class: "part" }),
  playing: html("div", { class: "part" }),
  results: html("div", { class: "part" }),
  games: html("div", { class: "part" }, (isServed || page.games.length > 0) && gamesCard),
  conduct: html("div", { class: "part" }),
};

function drawState() {
  document.title = `${pageTitle(page)} · tachiai`;
  patch(parts.header, heading(page, news), switches(drawEverything));
  const replaced = t(
    "Another run has taken the place of the one that was shown here.",
    "表示していた実行は、別の実行に置き換わりました。",
  );
  patch(
    parts.notices,
    contactNotice(news?.folder ?? "DIR"),
    isReplaced &&
      server.contact !== "gone" &&
      html("p", { id: "replaced", class: "notice wide", role: "status" }, replaced),
  );
  patch(parts.playing, playing.length > 0 && gamesInProgress(playing));
}

function drawFigures() {
  const { report, conduct, calibration } = page;
  const findings = (report ?? page.lead)?.findings ?? page.calibration_findings;
  patch(
    parts.summary,
    answerLine(page),
    findingList(findings, "doubt"),
    report && reportTiles(page, report),
    calibration && calibrationTiles(calibration),
    findingList(findings, "warning"),
  );
  patch(
    parts.results,
    sectionCards(page, report),
    calibration && [...calibrationCards(calibration), blundersCard(calibration.blunders)],
    findingList(findings, "note"),
  );
  const cards = [endingsCard, lengthsCard, effortCard, openingsCard];
  patch(parts.conduct, conduct && cards.map((make) => make(conduct)), blundersCard(page.blunders));
}

function drawEverything() {
  learnPlayers(page);
  viewer.format = page.format;
  drawState();
  drawFigures();
  const note = selectionNote(page);
  patch(gamesTitle, html("h2", {}, t("Games", "棋譜")), note && html("p", { class: "note" }, note));
  viewer.draw();
  gameList.draw();
}

/** @param {number} id */
function absenceNote(id) {
  if (server.contact === "gone")
    return t(
      `Game ${id} cannot be shown: the run is gone.`,
      `実行が削除されたため、対局 ${id} は表示できません。`,
    );
  return selectionNote(page) || page.calibration || page.lead
    ? t(
        `Game ${id} is not among those that this page holds. “tachiai serve” shows them all.`,
        `対局 ${id} はこのページに収録されていません。全局は「tachiai serve」で見られます。`,
      )
    : t(`There is no finished game ${id}.`, `終局した対局に ${id} 番はありません。`);
}

/**
 * @param {number} id
 * @param {() => number} ply Asked once the game has come, since the reader may step meanwhile.
 */
async function showGame(id, ply = () => Infinity) {
  const request = ++gameRequests;
  const live = news?.games.find((game) => game.id === id);
  const game = live ?? (await library.game(id).catch(() => null));
  if (request !== gameRequests) return;
  const noServer = () =>
    t(
      `Game ${id} cannot be shown without the server. “tachiai serve ${news?.folder}” starts it.`,
      `サーバーに接続できないため、対局 ${id} を表示できません。「tachiai serve ${news?.folder}」で起動できます。`,
    );
  const wanted = ply() === Infinity ? (game?.judgement?.ply ?? Infinity) : ply();
  if (game) viewer.open(game, wanted, Boolean(live));
  else viewer.close(game === null ? noServer : () => absenceNote(id));
}

/** Shows the game and the list that the address asks for, or else the first game listed. */
async function followAddress({ reveals = true, lists = true } = {}) {
  const [, id, ply] = readAddress().game?.match(/^(\d+)(?::(\d+))?$/) ?? [];
  await Promise.all([
    lists && gameList.refresh(),
    id && showGame(Number(id), () => Number(ply ?? Infinity)),
  ]);
  if (id && reveals) viewer.reveal();
  if (!id && gameList.games.length) await showGame(gameList.games[0].id);
}

async function update() {
  /** @type {News} */
  const fresh = await ask("live");
  // Nobody sees a hidden tab, so while games are played it leaves the cores to the engines.
  if (document.hidden && fresh.state === "playing" && Date.now() - drawnAt < HIDDEN_REST_MS) return;
  drawnAt = Date.now();
  /** @type {Page | null} */
  const figures = fresh.revision === page.revision ? null : await ask("figures");
  await handsOff();
  const isAnother = news !== null && fresh.started_ms !== news.started_ms;
  const hasShrunk = (figures?.report?.games ?? Infinity) < (page.report?.games ?? 0);
  [news, page, isReplaced] = [fresh, figures ?? page, isReplaced || isAnother];
  if (fresh.games.length) playingSeenAt = Date.now();
  if (
    fresh.games.length ||
    fresh.state !== "playing" ||
    Date.now() - playingSeenAt > BOARDS_STAY_MS
  )
    playing = fresh.games;
  if (figures) drawEverything();
  else drawState();
  if (isAnother || hasShrunk || server.contact !== "open") {
    if (!readAddress().game) viewer.close(() => "");
    return followAddress({ reveals: false });
  }
  if (figures) await gameList.refresh(true);
  await followGame();
}

async function followGame() {
  const { game, isLive } = viewer;
  // The game in the address may just have ended, and be in neither list for a moment.
  if (!game)
    return (
      (readAddress().game || gameList.games.length) &&
      followAddress({ reveals: false, lists: false })
    );
  if (!isLive || news?.games.some(({ id, plies }) => id === game.id && plies === game.plies))
    return;
  // A reader at the last move stays with the game; one who has stepped back is left there.
  await showGame(game.id, () => (viewer.ply === game.plies ? Infinity : viewer.ply));
}

function drawContact() {
  if (server.contact !== "open") [playing, viewer.isLive] = [[], false];
  drawState();
  viewer.draw();
}

/** @param {MouseEvent} event */
function followLink(event) {
  const link = event.target instanceof Element && event.target.closest("a[href^='#game=']");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  // The filters stay, so that the reader can go on to the next game of the list.
  const wanted = readAddress(link.getAttribute("href") ?? "");
  writeAddress({ ...wanted, ...(wanted.opening && { page: "" }) }, true);
  followAddress({ lists: Boolean(wanted.opening) });
}

applyPreferences();
document.body.append(html("main", {}, Object.values(parts)));
addEventListener("keydown", (event) => viewer.press(event));
addEventListener("hashchange", () => followAddress());
addEventListener("click", followLink);
if (isServed) news = await ask("live").catch(() => null);
playing = news?.games ?? [];
drawEverything();
await followAddress();
document.body.dataset.ready = "true";
if (isServed) keepUpToDate(update, drawContact);
