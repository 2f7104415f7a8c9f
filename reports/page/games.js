// Finding a game: the filters, the list by page, and the boards of the games in progress.

import { readAddress, writeAddress } from "./address.js";
import { drawBoard } from "./board.js";
import { button, card, gameLink, html, select, table } from "./dom.js";
import { searchAt } from "./kif.js";
import { isInUse, patch } from "./patch.js";
import { labelOf, nameOf, playerTag, roster } from "./players.js";
import { ask, isNotFound } from "./server.js";
import { replay } from "./shogi.js";
import { FORFEITS, REASONS, reasonText, resultText, scoreText, t, whole } from "./words.js";

/** @import { Game, GamePage, GameRow, Page } from "./types" */
/** @typedef {Record<string, string>} Query The keys of the server's `api/games`. */
/**
 * @typedef {object} Library
 * @property {(query: Query) => Promise<GamePage>} list
 * @property {(id: number) => Promise<Game | undefined>} game
 */

const GAMES_A_PAGE = 15;

/** @type {Library} */
export const SERVED = {
  list: (query) => ask(`games?${new URLSearchParams(query)}`),
  game: (id) =>
    ask(`games/${id}`).catch((error) => (isNotFound(error) ? undefined : Promise.reject(error))),
};

/**
 * @param {Game[]} games
 * @returns {Library}
 */
export function embedded(games) {
  /** @type {(game: Game) => Record<string, unknown[]>} */
  const facts = ({ black, white, result, reason, opening }) => {
    const [winner, loser] = { black: [black, white], white: [white, black], draw: [] }[
      result ?? "draw"
    ];
    return {
      player: [black, white],
      winner: [winner],
      loser: [loser],
      result: [result],
      reason: [reason],
      opening: [opening],
    };
  };
  return {
    async list({ page, ...wanted }) {
      const matches = games.filter((game) =>
        Object.entries(wanted).every(([key, value]) =>
          facts(game)[key].some((fact) => `${fact}` === value),
        ),
      );
      const first = Number(page) * GAMES_A_PAGE;
      return { total: matches.length, games: matches.slice(first, first + GAMES_A_PAGE) };
    },
    game: async (id) => games.find((game) => game.id === id),
  };
}

/** The list's filters and its page, from the address. What the server would refuse is dropped. */
function listChoices() {
  const given = readAddress();
  const number = (/** @type {string} */ key) =>
    /^\d{1,9}$/.test(given[key]) ? `${Number(given[key])}` : "";
  const [player, opening] = [number("player"), number("opening")];
  const results = ["black", "white", "draw", ...(player ? ["winner", "loser"] : [])];
  return {
    player,
    opening,
    result: results.includes(given.result) ? given.result : "",
    reason: Object.hasOwn(REASONS, given.reason) ? given.reason : "",
    page: Math.max(0, Number(number("page")) - 1),
  };
}

export class GameList {
  element = html("div", { id: "game-list" });
  /** @type {GameRow[]} */
  games = [];
  #total = 0;
  /** The games that have come while the list was held still. */
  #unlisted = 0;
  #requests = 0;
  #hasFailed = false;

  /** @param {Library} library */
  constructor(library) {
    this.library = library;
  }

  /** @param {Record<string, string>} changes */
  #choose(changes) {
    const losesItsPlayer = changes.player === "" && /winner|loser/.test(listChoices().result);
    writeAddress({ page: "", ...changes, ...(losesItsPlayer && { result: "" }) });
    return this.refresh();
  }

  /** @param {boolean} isNews Then rows that the reader is using stay where they are. */
  async refresh(isNews = false) {
    const { player, result, page, ...rest } = listChoices();
    const byResult = /winner|loser/.test(result) ? { [result]: player } : { result };
    const chosen = Object.entries({ player, ...byResult, ...rest, page: `${page}` });
    const request = isNews ? this.#requests : ++this.#requests;
    const query = Object.fromEntries(chosen.filter(([, value]) => value));
    const found = await this.library.list(query).catch(() => null);
    if (request !== this.#requests || (isNews && !found)) return;
    const isHeld = isNews && (page > 0 || isInUse(this.element.querySelector("tbody")));
    this.#hasFailed = !found;
    if (found && isHeld && this.games.length) this.#unlisted = found.total - this.#total;
    else [this.games, this.#total, this.#unlisted] = [found?.games ?? [], found?.total ?? 0, 0];
    this.draw();
  }

  draw() {
    const choices = listChoices();
    const { player, opening } = choices;
    /** @type {(key: "player" | "result" | "reason", all: string, options: string[][]) => HTMLElement} */
    const menu = (key, all, options) =>
      select({ name: key, "aria-label": all }, [["", all], ...options], choices[key], (value) =>
        this.#choose({ [key]: value }),
      );
    const results = /** @type {const} */ (["black", "white", "draw"]).map((result) => [
      result,
      resultText(result),
    ]);
    const own = [
      ["winner", t("Its wins", "この対局者の勝ち")],
      ["loser", t("Its losses", "この対局者の負け")],
    ];
    const filters = html(
      "div",
      { class: "controls" },
      menu(
        "player",
        t("All players", "すべての対局者"),
        roster.names.map((name, id) => [`${id}`, labelOf(name)]),
      ),
      menu("result", t("All results", "すべての結果"), [...(player ? own : []), ...results]),
      menu(
        "reason",
        t("All endings", "すべての終局理由"),
        Object.keys(REASONS).map((key) => [key, reasonText(key)]),
      ),
      opening !== "" &&
        button(t(`Opening ${opening} ✕`, `開始局面 ${opening} ✕`), () =>
          this.#choose({ opening: "" }),
        ),
    );
    const failure = t(
      "The games cannot be listed while the server does not give them.",
      "サーバーから対局の一覧を取得できません。",
    );
    const rows = this.#hasFailed
      ? html("p", { class: "notice" }, failure)
      : [this.#table(this.games), this.#pager(this.#total, choices.page)];
    patch(this.element, filters, rows);
  }

  /** @param {GameRow[]} games */
  #table(games) {
    /** @type {(game: GameRow, side: "black" | "white") => HTMLElement} */
    const player = (game, side) =>
      playerTag(nameOf(game[side]), game.result === side ? "b" : "span");
    const titles = [
      t("<Game", "<対局"),
      t("<▲ Sente", "<▲ 先手"),
      t("<△ Gote", "<△ 後手"),
      t("<Result", "<結果"),
      t("<Ending", "<終局理由"),
      t("Moves", "手数"),
    ];
    const rows = games.map((game) => [
      gameLink(game.id),
      player(game, "black"),
      player(game, "white"),
      resultText(game.result),
      html("span", { class: FORFEITS.includes(game.reason) && "bad" }, reasonText(game.reason)),
      game.plies,
    ]);
    return table(titles, rows, (at) => ({
      class: "pick",
      "data-key": games[at].id,
      click: (event) => event.target.closest("a") ?? event.currentTarget.querySelector("a").click(),
    }));
  }

  /** @type {(total: number, current: number) => HTMLElement} */
  #pager(total, current) {
    const pages = Math.max(1, Math.ceil(total / GAMES_A_PAGE));
    /** @type {(face: string, page: number) => HTMLElement} */
    const turn = (face, page) => {
      const go = () => this.#choose({ page: page ? `${page + 1}` : "" });
      return button(face, go, { disabled: page < 0 || page >= pages || page === current });
    };
    const place = `${whole(current + 1)} / ${whole(pages)}`;
    const text = t(
      `${whole(total)} ${total === 1 ? "game" : "games"} · page ${place}`,
      `${whole(total)} 局 · ${place} ページ`,
    );
    const [before, after] = [
      [turn("«", 0), turn("‹", current - 1)],
      [turn("›", current + 1), turn("»", pages - 1)],
    ];
    const count = whole(this.#unlisted);
    const news =
      this.#unlisted > 0 &&
      button(t(`Show ${count} new`, `新着 ${count} 局を表示`), () => this.#choose({}), {
        id: "newer",
      });
    // On a line of its own, so that its coming moves no button.
    return html(
      "div",
      { class: "controls pager" },
      before,
      html("span", {}, text),
      after,
      news && html("div", { class: "wide" }, news),
    );
  }
}

/**
 * What a page that holds only some of the games says about them.
 * @param {Page} page
 */
export function selectionNote({ games, selection }) {
  if (!selection || games.length === selection.total) return "";
  const [held, total, forfeits, bare] = [
    games.length,
    selection.total,
    selection.forfeits,
    selection.moves_only,
  ].map(whole);
  const note = t(
    `This page holds ${held} of the ${total} games: every forfeit (${forfeits}), the games it links to, and a random sample. “tachiai serve” shows them all.`,
    `このページには全 ${total} 局のうち ${held} 局を収めています。反則・時間切れなどの全局（${forfeits} 局）、リンク先の対局、無作為に選んだ対局です。全局は「tachiai serve」で見られます。`,
  );
  const more = t(
    ` To save room, ${bare} have only their moves.`,
    `容量を抑えるため、${bare} 局は指し手のみです。`,
  );
  return selection.moves_only ? note + more : note;
}

/** @param {Game[]} games */
export function gamesInProgress(games) {
  const boards = games.map((game) => {
    const { positions, moves } = replay(game.start, game.moves);
    const score = scoreText(searchAt(game, moves.length).score);
    return html(
      "a",
      { href: `#game=${game.id}`, class: "thumb" },
      drawBoard(positions[moves.length], moves.at(-1)),
      html("b", {}, "▲ ", playerTag(nameOf(game.black))),
      html("b", {}, "△ ", playerTag(nameOf(game.white))),
      html(
        "span",
        { class: "muted" },
        [`#${game.id}`, t(`move ${moves.length}`, `${moves.length} 手目`), score]
          .filter(Boolean)
          .join(" · "),
      ),
    );
  });
  const about = { id: "live", title: t("Now playing", "対局中"), wide: true };
  return card(about, html("div", { class: "thumbs" }, boards));
}
