// Finding a game: the filters, the list by page, and the boards of the games in progress.

import { drawBoard } from "./board.js";
import { button, card, fill, gameLink, html, table } from "./dom.js";
import { searchAt } from "./kif.js";
import { replay } from "./shogi.js";
import { FORFEITS, REASONS, reasonText, resultText, scoreText, t, whole } from "./words.js";

/** @import { Game, GameRow, Page } from "./types" */
/** @typedef {Record<string, string>} Query The keys of the server's `api/games`. */
/**
 * @typedef {object} Library
 * @property {(query: Query) => Promise<{total: number, games: GameRow[]}>} list
 * @property {(id: number) => Promise<Game | undefined>} game
 */

const GAMES_A_PAGE = 15;

/** @param {string} address */
export async function ask(address) {
  const response = await fetch(`api/${address}`);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @type {Library} */
export const SERVED = {
  list: (query) => ask(`games?${new URLSearchParams(query)}`),
  game: (id) => ask(`games/${id}`).catch(() => undefined),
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

export class GameList {
  element = html("div", { id: "game-list" });
  #rows = html("div");
  #choices = { player: "", result: "", reason: "", opening: "" };
  #page = 0;
  #requests = 0;

  /**
   * @param {Library} library
   * @param {string[]} names
   */
  constructor(library, names) {
    this.library = library;
    this.names = names;
  }

  /** @param {Partial<Record<"player" | "result" | "reason" | "opening", string>>} choices */
  choose(choices) {
    Object.assign(this.#choices, choices);
    if (!this.#choices.player && /winner|loser/.test(this.#choices.result))
      this.#choices.result = "";
    this.#page = 0;
    return this.draw();
  }

  draw() {
    const { player, opening } = this.#choices;
    /** @type {(key: "player" | "result" | "reason", all: string, options: string[][]) => HTMLElement} */
    const select = (key, all, options) =>
      html(
        "select",
        {
          name: key,
          "aria-label": all,
          change: (event) => this.choose({ [key]: event.target.value }),
        },
        [["", all], ...options].map(([value, text]) =>
          html("option", { value, selected: value === this.#choices[key] }, text),
        ),
      );
    const results = /** @type {const} */ (["black", "white", "draw"]).map((result) => [
      result,
      resultText(result),
    ]);
    const own = [
      ["winner", t("Its wins", "この対局者の勝ち")],
      ["loser", t("Its losses", "この対局者の負け")],
    ];
    const focused = this.element.querySelector("select:focus")?.getAttribute("name");
    const filters = html(
      "div",
      { class: "controls" },
      select(
        "player",
        t("All players", "すべての対局者"),
        this.names.map((name, id) => [`${id}`, name]),
      ),
      select("result", t("All results", "すべての結果"), [...(player ? own : []), ...results]),
      select(
        "reason",
        t("All endings", "すべての終局理由"),
        Object.keys(REASONS).map((key) => [key, reasonText(key)]),
      ),
      opening !== "" &&
        button(t(`Opening ${opening} ✕`, `開始局面 ${opening} ✕`), () =>
          this.choose({ opening: "" }),
        ),
    );
    fill(this.element, filters, this.#rows);
    /** @type {HTMLElement | null} */ (filters.querySelector(`[name=${focused}]`))?.focus();
    return this.refresh();
  }

  /** Returns the games that are listed. */
  async refresh() {
    const { player, result, ...rest } = this.#choices;
    const byResult = /winner|loser/.test(result) ? { [result]: player } : { result };
    const chosen = Object.entries({ player, ...byResult, ...rest, page: `${this.#page}` });
    const request = ++this.#requests;
    const query = Object.fromEntries(chosen.filter(([, value]) => value));
    const found = await this.library.list(query).catch(() => null);
    if (found && request === this.#requests)
      fill(this.#rows, this.#table(found.games), this.#pager(found.total));
    return found?.games ?? [];
  }

  /** @param {GameRow[]} games */
  #table(games) {
    /** @type {(game: GameRow, side: "black" | "white") => HTMLElement} */
    const player = (game, side) =>
      html(game.result === side ? "b" : "span", {}, this.names[game[side]]);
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
      click: (event) =>
        event.target.closest("a") ??
        rows[at].find((cell) => cell instanceof HTMLAnchorElement)?.click(),
    }));
  }

  /** @param {number} total */
  #pager(total) {
    const pages = Math.max(1, Math.ceil(total / GAMES_A_PAGE));
    /** @type {(face: string, page: number) => HTMLElement} */
    const turn = (face, page) => {
      const go = () => {
        this.#page = page;
        this.refresh();
      };
      return button(face, go, { disabled: page < 0 || page >= pages || page === this.#page });
    };
    const place = `${whole(this.#page + 1)} / ${whole(pages)}`;
    const text = t(
      `${whole(total)} ${total === 1 ? "game" : "games"} · page ${place}`,
      `${whole(total)} 局 · ${place} ページ`,
    );
    const [before, after] = [
      [turn("«", 0), turn("‹", this.#page - 1)],
      [turn("›", this.#page + 1), turn("»", pages - 1)],
    ];
    return html("div", { class: "controls pager" }, before, html("span", {}, text), after);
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

/**
 * @param {Game[]} games
 * @param {string[]} names
 */
export function gamesInProgress(games, names) {
  const boards = games.map((game) => {
    const { positions, moves } = replay(game.start, game.moves);
    const score = scoreText(searchAt(game, moves.length).score);
    return html(
      "a",
      { href: `#game=${game.id}`, class: "thumb" },
      drawBoard(positions[moves.length], moves.at(-1)),
      html("b", {}, `▲ ${names[game.black]}　△ ${names[game.white]}`),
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
