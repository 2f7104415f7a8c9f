// A game as KIF text, as `tachiai export --format kif` writes it.

import {
  fileOf,
  HAND_ORDER,
  KANJI_DIGITS,
  moveText,
  owned,
  ownerOf,
  PIECE_FACES,
  PIECE_NAMES,
  replay,
  rowOf,
  targetText,
  toSfen,
} from "./shogi.js";

/** @import { Move, Position } from "./shogi.js" */
/** @import { Game, Score } from "./types" */

const KIF_SIDES = ["先手", "後手"];
const FOULS = ["illegal_move", "false_declaration", "perpetual_check", "crash"];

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
    ...(turn ? ["後手番"] : []),
  ];
}

/**
 * The word that closes the record, as src/records/closing.rs chooses it. KIF has few words for a win
 * by the side to move, so the loser's last move may have to go into a comment.
 * @param {Game} game
 * @param {number} toMove
 * @returns {[word: string, withholdsLastMove: boolean]}
 */
function kifEnding({ result, reason, plies }, toMove) {
  if (!result) return ["中断", false];
  if (result === "draw") return [reason === "repetition" ? "千日手" : "持将棋", false];
  const moverWon = result === ["black", "white"][toMove];
  if (moverWon && reason === "declaration") return ["入玉勝ち", false];
  if (FOULS.includes(reason)) return [moverWon ? "反則勝ち" : "反則負け", false];
  if (moverWon && !plies) return ["不戦勝", false];
  if (reason === "checkmate" && !moverWon) return ["詰み", false];
  return [reason === "time" || reason === "stall" ? "切れ負け" : "投了", moverWon];
}

/**
 * The moves that the engine expected after the one that it played.
 * @type {(line: string | undefined, played: string, after: Position, last: Move) => string}
 */
function kifMainLine(line, played, after, last) {
  if (!line?.startsWith(`${played} `)) return "";
  const { positions, moves } = replay(toSfen(after), line.slice(played.length));
  const words = moves.map((move, at) => moveText(positions[at], move, moves[at - 1] ?? last));
  return words.map((word) => word.replace(/同(成?[^成]|と)$/, "同　$1")).join("");
}

/** @param {Score} score From sente's side. */
function kifScore(score) {
  if (typeof score === "number") return `**評価値=${score}`;
  const plies = Number(score.slice(1));
  return `**詰み=${KIF_SIDES[score[0] === "+" ? 0 : 1]}勝ち${plies ? `:${plies}手` : ""}`;
}

/**
 * @param {Game} game
 * @param {string[]} names Sente's and gote's.
 * @param {string | null} format The run's.
 */
export function toKif(game, names, format) {
  const { positions, moves } = replay(game.start, game.moves);
  const sides = game.handicap ? ["下手", "上手"] : KIF_SIDES;
  const lines = [
    ...(game.started ? [`開始日時：${game.started}`] : []),
    ...(format ? [`棋戦：tachiai ${format}, game ${game.id}`] : []),
    ...(game.start && !game.handicap
      ? kifDiagram(positions[0])
      : [`手合割：${game.handicap ?? "平手"}`]),
    ...sides.map((side, at) => `${side}：${names[at].replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, " ")}`),
    "手数----指手---------消費時間--",
  ];
  const totals = [0, 0];
  const two = (/** @type {number} */ part, pad = "0") => `${Math.floor(part)}`.padStart(2, pad);
  /** @type {(ply: number, mover: number, action: string, ms: number | null) => string} */
  const numbered = (ply, mover, action, ms) => {
    const text = `${`${ply}`.padStart(4)} ${action}`;
    if (ms === null) return text;
    totals[mover] += ms;
    const [own, all] = [ms / 1000, totals[mover] / 1000];
    return `${text}   (${two(own / 60, " ")}:${two(own % 60)}/${two(all / 3600)}:${two((all / 60) % 60)}:${two(all % 60)})`;
  };
  const [word, withholds] = kifEnding(game, positions[moves.length].turn);
  const [shown, usi] = [moves.length - Number(withholds), game.moves.split(" ")];
  moves.forEach((move, at) => {
    const { mover, score, ms, depth, nodes } = searchAt(game, at + 1);
    const { from, kind, promotes } = move;
    const origin =
      from === null ? "打" : `${promotes ? "成" : ""}(${fileOf(from)}${rowOf(from) + 1})`;
    const target = targetText(move, moves[at - 1]).padEnd(2, "　");
    const expected = kifMainLine(
      game.lines[at - game.book_plies],
      usi[at],
      positions[at + 1],
      move,
    );
    const own = [
      numbered(at + 1, mover, target + PIECE_NAMES[kind] + origin, ms),
      score !== null && kifScore(score),
      expected && `**読み筋=${expected}`,
      depth !== null && `**深さ=${depth}`,
      nodes !== null && `**ノード数=${nodes}`,
    ];
    lines.push(...own.filter(Boolean).map((line) => (at < shown ? "" : "#last_move:") + line));
  });
  const winner = sides[["black", "white"].indexOf(game.result ?? "")];
  lines.push(
    numbered(shown + 1, positions[shown].turn, word, 0),
    `*reason:${game.reason}`,
    `まで${shown}手で${winner ? `${winner}の勝ち` : word}`,
  );
  return `${lines.join("\n")}\n`;
}
