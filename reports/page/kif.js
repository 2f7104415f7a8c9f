// A game as KIF text, as `tachiai export --format kif` writes it.

import {
  fileOf,
  HAND_ORDER,
  KANJI_DIGITS,
  owned,
  ownerOf,
  PIECE_FACES,
  PIECE_NAMES,
  replay,
  rowOf,
  targetText,
} from "./shogi.js";
import { FORFEITS } from "./words.js";

/** @import { Position } from "./shogi.js" */
/** @import { Game, Score } from "./types" */

const KIF_SIDES = ["先手", "後手"];

/**
 * What the engine said of its move number `ply`, from 1. The score is from sente's side.
 * @param {Game} game
 * @param {number} ply
 */
export function searchAt(game, ply) {
  const at = ply - 1 - game.book_plies;
  const mover = (ply - 1 + (game.start?.includes(" w ") ? 1 : 0)) % 2;
  /** @type {(score: Score) => Score} */
  const reversed = (score) =>
    typeof score === "number" ? -score : (score[0] === "+" ? "-" : "+") + score.slice(1);
  const own = game.scores[at] ?? null;
  const score = own !== null && mover ? reversed(own) : own;
  const [ms, depth, nodes] = [game.times, game.depths, game.nodes].map((all) => all[at] ?? null);
  return { mover, score, ms, depth, nodes };
}

/** @param {Position} position */
function kifDiagram({ board, hands, turn }) {
  const hand = (/** @type {number} */ side) => {
    const held = HAND_ORDER.filter((kind) => hands[owned(kind, side)]).map((kind) => {
      const count = hands[owned(kind, side)];
      const units = count === 1 ? "" : (KANJI_DIGITS[(count % 10) - 1] ?? "");
      return PIECE_NAMES[kind] + (count >= 10 ? "十" : "") + units;
    });
    return `${KIF_SIDES[side]}の持駒：${held.join("　") || "なし"}`;
  };
  const cells = board.map((piece) =>
    piece ? " v"[ownerOf(piece)] + PIECE_FACES[piece.toUpperCase()] : " ・",
  );
  const rows = [...KANJI_DIGITS].map(
    (rank, at) => `|${cells.slice(9 * at, 9 * at + 9).join("")}|${rank}`,
  );
  const edge = `+${"-".repeat(27)}+`;
  return [
    hand(1),
    "  ９ ８ ７ ６ ５ ４ ３ ２ １",
    edge,
    ...rows,
    edge,
    hand(0),
    `${KIF_SIDES[turn]}番`,
  ];
}

/**
 * @param {Game} game
 * @param {number} toMove
 */
function kifEnding({ result, reason }, toMove) {
  if (!result) return "中断";
  if (result === "draw") return reason === "repetition" ? "千日手" : "持将棋";
  if (result === ["black", "white"][toMove])
    return reason === "declaration" ? "入玉勝ち" : "反則勝ち";
  if (reason === "checkmate") return "詰み";
  if (reason === "time" || reason === "stall") return "切れ負け";
  return FORFEITS.includes(reason) || reason === "perpetual_check" ? "反則負け" : "投了";
}

/** @param {Score} score From sente's side. */
function kifScore(score) {
  if (typeof score === "number") return `**評価値=${score}`;
  const plies = Number(score.slice(1));
  return `**詰み=${KIF_SIDES[score[0] === "+" ? 0 : 1]}勝ち${plies ? `:${plies}手` : ""}`;
}

/**
 * @param {Game} game
 * @param {string[]} names
 */
export function toKif(game, names) {
  const { positions, moves } = replay(game.start, game.moves);
  const lines = game.start ? kifDiagram(positions[0]) : ["手合割：平手"];
  lines.push(
    `先手：${names[game.black]}`,
    `後手：${names[game.white]}`,
    "手数----指手---------消費時間--",
  );
  const totals = [0, 0];
  const two = (/** @type {number} */ part) => `${Math.floor(part)}`.padStart(2, "0");
  const numbered = (/** @type {number} */ ply) => `${ply}`.padStart(4);
  moves.forEach((move, at) => {
    const { mover, score, ms, depth, nodes } = searchAt(game, at + 1);
    const { from, kind, promotes } = move;
    const origin =
      from === null ? "打" : `${promotes ? "成" : ""}(${fileOf(from)}${rowOf(from) + 1})`;
    const target = targetText(move, moves[at - 1]).padEnd(2, "　");
    const own = (ms ?? 0) / 1000;
    totals[mover] += own;
    const all = totals[mover];
    const clock = `(${two(own / 60)}:${two(own % 60)}/${two(all / 3600)}:${two((all / 60) % 60)}:${two(all % 60)})`;
    lines.push(`${numbered(at + 1)} ${target}${PIECE_NAMES[kind]}${origin}   ${clock}`);
    if (score !== null) lines.push(kifScore(score));
    if (depth !== null) lines.push(`**深さ=${depth}`);
    if (nodes !== null) lines.push(`**ノード数=${nodes}`);
  });
  lines.push(`${numbered(moves.length + 1)} ${kifEnding(game, positions[moves.length].turn)}`);
  return `${lines.join("\n")}\n*reason:${game.reason}\n`;
}
