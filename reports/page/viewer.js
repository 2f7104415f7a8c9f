// One game: the board, the moves, and both engines' evaluations.

import { addressWith, writeAddress } from "./address.js";
import { drawBoard } from "./board.js";
import { chart, curve, INK, line, MUTED, plot, rule } from "./chart.js";
import { copyButton } from "./copy.js";
import { button, html, svg } from "./dom.js";
import { judgedLine, judgementPanel } from "./judgement.js";
import { searchAt, toKif } from "./kif.js";
import { patch } from "./patch.js";
import { labelOf, nameOf, playerTag } from "./players.js";
import { moveText, replay, toSfen } from "./shogi.js";
import {
  compact,
  duration,
  reasonText,
  resultText,
  SIDE_MARKS,
  scoreText,
  t,
  whole,
} from "./words.js";

/** @import { Branch } from "./judgement.js" */
/** @import { Game, Score } from "./types" */

/** Sente's, gote's and a judge's. */
const CURVE_COLORS = ["var(--sente)", "var(--gote)", "var(--series-2)"];
const GRAPH_LIMIT = 3000;

/**
 * A square root keeps small advantages visible beside won games.
 * @param {Score} score
 */
function graphHeight(score) {
  const value = typeof score === "number" ? score : Number(`${score[0]}${GRAPH_LIMIT}`);
  return Math.sign(value) * Math.sqrt(Math.min(Math.abs(value), GRAPH_LIMIT));
}

export class Viewer {
  element = html("div", { id: "viewer" });
  /** @type {Game | null} */
  game = null;
  ply = 0;
  isLive = false;
  #flipped = false;
  /** @type {Branch | null} The judge's line that is on the board, in place of the game. */
  #branch = null;
  #record = replay(null, "");
  /** @type {() => string} What stands in place of a game that could not be had. */
  #notice = () => "";
  /** @type {string | null} The run's, which a KIF names. */
  format = null;

  /**
   * @param {Game} game
   * @param {number} ply Beyond the last move is the last move.
   * @param {boolean} isLive
   */
  open(game, ply, isLive) {
    // A reader who has scrolled the moves away is not pulled back by the next move.
    const follows = game.id !== this.game?.id || !this.isLive || this.#isCurrentMoveInView();
    [this.game, this.isLive, this.#record] = [game, isLive, replay(game.start, game.moves)];
    this.#show(ply, follows);
  }

  /** @param {() => string} notice */
  close(notice) {
    [this.game, this.#notice] = [null, notice];
    this.draw();
  }

  /**
   * A step of the reader's own, which the address keeps.
   * @param {number} ply
   */
  go(ply) {
    if (!this.game) return;
    this.#show(ply, true);
    writeAddress({ game: this.#place() });
  }

  /** Without a move, a link leads to the last one, and so follows a game in progress. */
  #place() {
    const isAtTheEnd = this.ply === this.#record.moves.length && !this.game?.judgement;
    return `${this.game?.id}${isAtTheEnd ? "" : `:${this.ply}`}`;
  }

  /** @type {(ply: number, scrolls: boolean) => void} */
  #show(ply, scrolls) {
    this.#branch = null;
    this.ply = Math.max(0, Math.min(ply, this.#record.moves.length));
    this.draw();
    const [list, row] = this.#currentMove();
    if (scrolls && list && row)
      list.scrollTop = row.offsetTop - (list.clientHeight - row.clientHeight) / 2;
  }

  /** @param {Branch} branch */
  #showBranch(branch) {
    this.go((this.game?.judgement?.ply ?? 1) - 1);
    this.#branch = branch.moves > 0 ? branch : null;
    this.draw();
  }

  /** The position on the board, and the move that led to it. */
  #onTheBoard() {
    const [judgement, branch] = [this.game?.judgement, this.#branch];
    const { positions, moves } =
      judgement && branch
        ? judgedLine(judgement, this.#record.positions, branch.line)
        : this.#record;
    const at = Math.min(branch?.moves ?? this.ply, moves.length);
    return { position: positions[at], move: moves[at - 1], plies: moves.length };
  }

  /**
   * Along the game, or along the judge's line if that is on the board.
   * @param {number} plies
   */
  #step(plies) {
    if (!this.#branch) return this.go(this.ply + plies);
    const moves = Math.min(this.#branch.moves + plies, this.#onTheBoard().plies);
    this.#showBranch({ ...this.#branch, moves });
  }

  #currentMove() {
    const row = /** @type {HTMLElement | null} */ (this.element.querySelector("[aria-current]"));
    return [row?.parentElement, row];
  }

  #isCurrentMoveInView() {
    const [list, row] = this.#currentMove();
    const offset = list && row ? row.offsetTop - list.scrollTop : 0;
    return offset >= 0 && offset <= (list?.clientHeight ?? 0);
  }

  /** Brings the board on screen. On a phone, the whole viewer is taller than that. */
  reveal() {
    const { top, bottom } = (
      this.element.querySelector(".table") ?? this.element
    ).getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) this.element.scrollIntoView({ block: "start" });
  }

  draw() {
    const { game, isLive, ply } = this;
    if (!game) {
      const notice = this.#notice();
      return patch(this.element, notice && html("p", { class: "notice", role: "status" }, notice));
    }
    const { positions, moves } = this.#record;
    const names = [game.black, game.white].map(nameOf);
    const verdict = game.result
      ? `${resultText(game.result)} · ${reasonText(game.reason)}`
      : resultText(null);
    const title = html(
      "h3",
      {},
      html("span", { class: "muted" }, `#${game.id}`),
      names.map((name, side) => html("span", {}, `${SIDE_MARKS[side]} `, playerTag(name))),
      html(
        "span",
        { class: isLive ? "badge live" : "badge" },
        isLive ? t("In progress", "対局中") : verdict,
      ),
    );
    const lastWords = game.last_lines
      ? html(
          "details",
          {},
          html("summary", {}, t("The engines' last lines", "エンジンの最後の出力")),
          html("pre", {}, game.last_lines),
        )
      : null;
    const remarks = [game.detail, ...game.notes].filter(Boolean);
    const { depth, nodes } = searchAt(game, ply);
    const facts = this.#branch
      ? [t("The judge's line", "判定エンジンの読み筋")]
      : [
          t(`Move ${ply} of ${moves.length}`, `${ply} 手目 / ${moves.length} 手`),
          depth !== null && t(`depth ${depth}`, `深さ ${depth}`),
          nodes !== null && t(`${compact(nodes)} nodes`, `${compact(nodes)} ノード`),
        ];
    const { position, move } = this.#onTheBoard();
    const legend = names.map((name, side) => `${SIDE_MARKS[side]} ${labelOf(name)}`);
    patch(
      this.element,
      title,
      game.judgement &&
        judgementPanel(game.judgement, positions, this.#branch, (branch) =>
          this.#showBranch(branch),
        ),
      html(
        "div",
        { class: "table" },
        drawBoard(position, move, this.#flipped),
        this.#controls(game, names),
        html("p", { class: "status", "aria-live": "polite" }, facts.filter(Boolean).join(" · ")),
        html("p", { class: "status", id: "main-line" }, this.#mainLine(game)),
      ),
      html("div", { class: "score-sheet" }, this.#listMoves(game), this.#drawGraph(game, legend)),
      remarks.length > 0 && html("div", { class: "remarks" }, remarks.join(" · "), lastWords),
    );
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const { top, bottom } = this.element.getBoundingClientRect();
    const isTyping =
      event.target instanceof HTMLSelectElement || event.target instanceof HTMLInputElement;
    if (
      !this.game ||
      isTyping ||
      event.altKey ||
      event.ctrlKey ||
      event.metaKey ||
      bottom < 0 ||
      top > innerHeight
    )
      return;
    const stride = event.shiftKey ? 10 : 1;
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this.#step(-stride),
      ArrowRight: () => this.#step(stride),
      Home: () => this.go(0),
      End: () => this.go(Infinity),
      f: () => this.#flip(),
    };
    if (Object.hasOwn(actions, event.key)) actions[event.key]();
    else return;
    event.preventDefault();
  }

  /**
   * What the engine expected when it made the move on the board.
   * @param {Game} game
   */
  #mainLine(game) {
    const usi = game.lines[this.ply - 1 - game.book_plies];
    if (!usi || this.#branch) return "";
    const { positions, moves } = replay(toSfen(this.#record.positions[this.ply - 1]), usi);
    const words = moves.map((move, at) => moveText(positions[at], move, moves[at - 1]));
    return `${t("Main line", "読み筋")}: ${words.join(" ")}`;
  }

  #flip() {
    this.#flipped = !this.#flipped;
    this.draw();
  }

  /**
   * @param {Game} game
   * @param {string[]} names
   */
  #controls(game, names) {
    /** @type {(face: string, title: string, act: () => void) => HTMLElement} */
    const step = (face, title, act) => button(face, act, { title, "aria-label": title });
    return html(
      "div",
      { class: "controls" },
      step("|◀", t("Start (Home)", "最初へ (Home)"), () => this.go(0)),
      step("◀", t("Back (←)", "一手戻る (←)"), () => this.#step(-1)),
      step("▶", t("Forward (→)", "一手進む (→)"), () => this.#step(1)),
      step("▶|", t("End (End)", "最後へ (End)"), () => this.go(Infinity)),
      button(t("Flip", "反転"), () => this.#flip(), { title: "F" }),
      copyButton(t("Copy KIF", "KIF をコピー"), () => toKif(game, names, this.format), {
        id: "copy-kif",
      }),
      copyButton(t("Copy SFEN", "SFEN をコピー"), () => toSfen(this.#onTheBoard().position), {
        id: "copy-sfen",
      }),
      copyButton(
        t("Copy link", "リンクをコピー"),
        () => addressWith({ game: `${game.id}:${this.ply}` }),
        { id: "copy-link" },
      ),
    );
  }

  /** @param {Game} game */
  #listMoves(game) {
    const { positions, moves } = this.#record;
    const rows = moves.map((move, at) => {
      const { score, ms } = searchAt(game, at + 1);
      const time = at < game.book_plies ? t("book", "定跡") : ms === null ? "" : duration(ms);
      return [at + 1, moveText(positions[at], move, moves[at - 1]), scoreText(score), time];
    });
    const items = [["", t("Start", "開始局面"), "", ""], ...rows].map((cells, ply) =>
      html(
        "li",
        {
          click: () => this.go(ply),
          "aria-current": ply === this.ply && "step",
          class: ply === game.judgement?.ply && "bad",
        },
        cells.map((cell) => html("span", {}, cell)),
      ),
    );
    return html("ol", { class: "moves" }, items);
  }

  /**
   * @param {Game} game
   * @param {string[]} players
   */
  #drawGraph(game, players) {
    const searches = this.#record.moves.map((_, at) => ({
      ply: at + 1,
      ...searchAt(game, at + 1),
    }));
    const paths = [0, 1].map((side) =>
      searches.flatMap(({ ply, mover, score }) =>
        mover === side && score !== null ? [[ply, graphHeight(score)]] : [],
      ),
    );
    if (game.judgement)
      paths.push(game.judgement.curve.map(([ply, score]) => [ply, graphHeight(score)]));
    const names = game.judgement ? [...players, t("Judge", "判定")] : players;
    if (!paths.flat().length) return html("div");
    const edge = graphHeight(GRAPH_LIMIT);
    const spec = {
      x: { range: [0, searches.length], whole: true },
      y: {
        range: [-edge, edge],
        ticks: [-GRAPH_LIMIT, -1000, -200, 0, 200, 1000, GRAPH_LIMIT].map(graphHeight),
        text: (/** @type {number} */ height) => whole(height * Math.abs(height)),
      },
      legend: names.map(
        (name, side) => /** @type {[string, string]} */ ([name, CURVE_COLORS[side]]),
      ),
    };
    const draw = plot(spec, (frame) => {
      const { x, left, right, top, bottom } = frame;
      const click = (/** @type {MouseEvent} */ event) => {
        const box = /** @type {Element} */ (event.currentTarget).getBoundingClientRect();
        this.go(Math.round(((event.clientX - box.left) / box.width) * searches.length));
      };
      const area = { x: left, y: top, width: right - left, height: bottom - top };
      return [
        rule(frame, 0, MUTED),
        paths.map((path, side) => curve(frame, path, CURVE_COLORS[side])),
        line(
          [
            [x(this.ply), top],
            [x(this.ply), bottom],
          ],
          INK,
          { "stroke-dasharray": "3 3" },
        ),
        svg("rect", { ...area, fill: "transparent", cursor: "pointer", click }),
      ];
    });
    return html(
      "div",
      {},
      chart({ name: t("Evaluation for sente", "先手から見た評価値"), height: 230 }, draw),
    );
  }
}
