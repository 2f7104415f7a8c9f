// One game: the board, the moves, and both engines' evaluations.

import { drawBoard } from "./board.js";
import { chart, curve, INK, line, MUTED, plot, rule } from "./chart.js";
import { button, fill, html, svg } from "./dom.js";
import { searchAt, toKif } from "./kif.js";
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

/** @import { Game, Score } from "./types" */

const SIDE_COLORS = ["var(--sente)", "var(--gote)"];
const GRAPH_LIMIT = 3000;

/**
 * A square root keeps small advantages visible beside won games.
 * @param {Score} score
 */
function graphHeight(score) {
  const value = typeof score === "number" ? score : Number(`${score[0]}${GRAPH_LIMIT}`);
  return Math.sign(value) * Math.sqrt(Math.min(Math.abs(value), GRAPH_LIMIT));
}

/**
 * A page that is not served over loopback or TLS has no clipboard API.
 * @param {string} text
 */
async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    const area = document.body.appendChild(html("textarea", { class: "offscreen" }, text));
    area.select();
    document.execCommand("copy");
    area.remove();
  }
}

export class Viewer {
  element = html("div", { id: "viewer" });
  /** @type {Game | null} */
  game = null;
  ply = 0;
  isLive = false;
  #flipped = false;
  #record = replay(null, "");
  #board = html("div");
  #status = html("p", { class: "status", "aria-live": "polite" });
  #line = html("p", { class: "status", id: "main-line" });
  #moves = html("ol", { class: "moves" });
  #graph = html("div");

  /** @param {string[]} names */
  constructor(names) {
    this.names = names;
  }

  /**
   * @param {Game} game
   * @param {number} ply Beyond the last move is the last move.
   * @param {boolean} isLive
   */
  open(game, ply, isLive) {
    [this.game, this.isLive, this.#record] = [game, isLive, replay(game.start, game.moves)];
    const players = [game.black, game.white].map(
      (id, side) => `${SIDE_MARKS[side]} ${this.names[id]}`,
    );
    const verdict = game.result
      ? `${resultText(game.result)} · ${reasonText(game.reason)}`
      : resultText(null);
    const title = html(
      "h3",
      {},
      html("span", { class: "muted" }, `#${game.id}`),
      players.map((player) => html("span", {}, player)),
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
    this.#listMoves(game);
    this.#graph = this.#drawGraph(game, players);
    fill(
      this.element,
      title,
      html("div", { class: "table" }, this.#board, this.#controls(game), this.#status, this.#line),
      html("div", { class: "score-sheet" }, this.#moves, this.#graph),
      remarks.length > 0 && html("div", { class: "warning" }, remarks.join(" · "), lastWords),
    );
    this.go(ply);
  }

  /** @param {number} ply */
  go(ply) {
    const { positions, moves } = this.#record;
    if (!this.game) return;
    this.ply = Math.max(0, Math.min(ply, moves.length));
    fill(this.#board, drawBoard(positions[this.ply], moves[this.ply - 1], this.#flipped));
    const { depth, nodes } = searchAt(this.game, this.ply);
    const facts = [
      t(`Move ${this.ply} of ${moves.length}`, `${this.ply} 手目 / ${moves.length} 手`),
      depth !== null && t(`depth ${depth}`, `深さ ${depth}`),
      nodes !== null && t(`${compact(nodes)} nodes`, `${compact(nodes)} ノード`),
    ];
    fill(this.#status, facts.filter(Boolean).join(" · "));
    fill(this.#line, this.#mainLine(this.game));
    this.#moves.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const row = /** @type {HTMLElement} */ (this.#moves.children[this.ply]);
    row.setAttribute("aria-current", "step");
    this.#moves.scrollTop = row.offsetTop - (this.#moves.clientHeight - row.clientHeight) / 2;
    this.#graph.querySelector(".scroll")?.dispatchEvent(new Event("redraw"));
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const { top, bottom } = this.element.getBoundingClientRect();
    const isTyping =
      event.target instanceof HTMLSelectElement || event.target instanceof HTMLInputElement;
    if (
      isTyping ||
      event.altKey ||
      event.ctrlKey ||
      event.metaKey ||
      bottom < 0 ||
      top > innerHeight
    )
      return;
    const stride = event.shiftKey ? 10 : 1;
    /** @type {Record<string, number>} */
    const targets = {
      ArrowLeft: this.ply - stride,
      ArrowRight: this.ply + stride,
      Home: 0,
      End: Infinity,
    };
    if (event.key === "f") this.#flip();
    else if (event.key in targets) this.go(targets[event.key]);
    else return;
    event.preventDefault();
  }

  /**
   * What the engine expected when it made the move on the board.
   * @param {Game} game
   */
  #mainLine(game) {
    const usi = game.lines[this.ply - 1 - game.book_plies];
    if (!usi) return "";
    const { positions, moves } = replay(toSfen(this.#record.positions[this.ply - 1]), usi);
    const words = moves.map((move, at) => moveText(positions[at], move, moves[at - 1]));
    return `${t("Main line", "読み筋")}: ${words.join(" ")}`;
  }

  #flip() {
    this.#flipped = !this.#flipped;
    this.go(this.ply);
  }

  /** @param {Game} game */
  #controls(game) {
    /** @type {(face: string, title: string, target: () => number) => HTMLElement} */
    const step = (face, title, target) =>
      button(face, () => this.go(target()), { title, "aria-label": title });
    /** @type {(format: string, text: () => string) => HTMLElement} */
    const copier = (format, text) => {
      const face = t(`Copy ${format}`, `${format} をコピー`);
      const copy = async () => {
        await copyText(text());
        element.textContent = t("Copied", "コピーしました");
        setTimeout(() => fill(element, face), 1200);
      };
      const element = button(face, copy, { id: `copy-${format.toLowerCase()}` });
      return element;
    };
    return html(
      "div",
      { class: "controls" },
      step("|◀", t("Start (Home)", "最初へ (Home)"), () => 0),
      step("◀", t("Back (←)", "一手戻る (←)"), () => this.ply - 1),
      step("▶", t("Forward (→)", "一手進む (→)"), () => this.ply + 1),
      step("▶|", t("End (End)", "最後へ (End)"), () => Infinity),
      button(t("Flip", "反転"), () => this.#flip(), { title: "F" }),
      copier("KIF", () => toKif(game, this.names)),
      copier("SFEN", () => toSfen(this.#record.positions[this.ply])),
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
        { click: () => this.go(ply) },
        cells.map((cell) => html("span", {}, cell)),
      ),
    );
    fill(this.#moves, items);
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
    if (!paths.flat().length) return html("div");
    const edge = graphHeight(GRAPH_LIMIT);
    const spec = {
      x: { range: [0, searches.length], whole: true },
      y: {
        range: [-edge, edge],
        ticks: [-GRAPH_LIMIT, -1000, -200, 0, 200, 1000, GRAPH_LIMIT].map(graphHeight),
        text: (/** @type {number} */ height) => whole(height * Math.abs(height)),
      },
      legend: players.map(
        (name, side) => /** @type {[string, string]} */ ([name, SIDE_COLORS[side]]),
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
        paths.map((path, side) => curve(frame, path, SIDE_COLORS[side])),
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
