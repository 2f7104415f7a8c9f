// Enough of the rules to replay a legal game and to name its moves.

/**
 * @typedef {object} Position
 * @property {string[]} board SFEN's pieces ("P", "+r") or "", row by row from 9a.
 * @property {Record<string, number>} hands By SFEN's letters.
 * @property {number} turn 0 for sente.
 * @property {number} number The move number.
 */
/** @typedef {{from: number | null, to: number, kind: string, promotes: boolean}} Move */

const INITIAL = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1";
export const HAND_ORDER = [..."RBGSNLP"];
export const KANJI_DIGITS = "一二三四五六七八九";
export const WIDE_DIGITS = "１２３４５６７８９";

/** @type {Record<string, string>} */
export const PIECE_NAMES = {
  P: "歩",
  L: "香",
  N: "桂",
  S: "銀",
  G: "金",
  B: "角",
  R: "飛",
  K: "玉",
  "+P": "と",
  "+L": "成香",
  "+N": "成桂",
  "+S": "成銀",
  "+B": "馬",
  "+R": "龍",
};
/** @type {Record<string, string>} */
export const PIECE_FACES = { ...PIECE_NAMES, "+L": "杏", "+N": "圭", "+S": "全" };

/** @param {string} piece */
export const ownerOf = (piece) => (piece === piece.toUpperCase() ? 0 : 1);
/** @type {(kind: string, side: number) => string} */
export const owned = (kind, side) => (side ? kind.toLowerCase() : kind);
/** @param {number} square */
export const rowOf = (square) => Math.floor(square / 9);
/** @param {number} square */
export const fileOf = (square) => 9 - (square % 9);

/**
 * @param {string} sfen
 * @returns {Position}
 */
function parseSfen(sfen) {
  const [rows, turn, held, number] = sfen.split(" ");
  const cells = rows.match(/\+?[a-z]|\d/gi) ?? [];
  const board = cells.flatMap((cell) => (Number(cell) ? Array(Number(cell)).fill("") : [cell]));
  const pieces = [...held.matchAll(/(\d*)([a-z])/gi)];
  const hands = Object.fromEntries(pieces.map(([, count, letter]) => [letter, Number(count || 1)]));
  return { board, hands, turn: turn === "w" ? 1 : 0, number: Number(number) };
}

/** @param {Position} position */
export function toSfen({ board, hands, turn, number }) {
  const cells = board.map((piece, at) => (at && at % 9 === 0 ? "/" : "") + (piece || "."));
  const rows = cells.join("").replace(/\.+/g, (gap) => `${gap.length}`);
  const letters = [0, 1].flatMap((side) => HAND_ORDER.map((kind) => owned(kind, side)));
  const held = letters.filter((l) => hands[l]).map((l) => (hands[l] > 1 ? hands[l] + l : l));
  return `${rows} ${"bw"[turn]} ${held.join("") || "-"} ${number}`;
}

/**
 * Every position of a game, the first included, and the moves between them.
 * @param {string | null} start
 * @param {string} usi
 */
export function replay(start, usi) {
  const positions = [parseSfen(start ?? INITIAL)];
  const square = (/** @type {string} */ name) =>
    9 * (name.charCodeAt(1) - 97) + 9 - Number(name[0]);
  const moves = usi
    .split(" ")
    .filter(Boolean)
    .map((text, ply) => {
      const { turn, number, ...before } = positions[ply];
      const [board, hands] = [[...before.board], { ...before.hands }];
      const from = text[1] === "*" ? null : square(text);
      const [to, promotes] = [square(text.slice(2)), text[4] === "+"];
      const kind = from === null ? text[0] : board[from].toUpperCase();
      const taken = owned(board[to].slice(-1).toUpperCase(), turn);
      if (taken) hands[taken] = (hands[taken] ?? 0) + 1;
      if (from === null) hands[owned(kind, turn)] -= 1;
      else board[from] = "";
      board[to] = (promotes ? "+" : "") + owned(kind, turn);
      positions.push({ board, hands, turn: 1 - turn, number: number + 1 });
      return /** @type {Move} */ ({ from, to, kind, promotes });
    });
  return { positions, moves };
}

/**
 * How far `from` lies to the mover's left of `to`, and how far behind it.
 * @type {(from: number, to: number, turn: number) => number[]}
 */
const offset = (from, to, turn) =>
  [fileOf(from) - fileOf(to), rowOf(from) - rowOf(to)].map((gap) => (turn ? -gap : gap));

/** @type {(position: Position, from: number, to: number) => boolean} */
function reaches({ board, turn }, from, to) {
  const [left, forward] = offset(from, to, turn);
  const [side, length] = [Math.abs(left), Math.max(Math.abs(left), Math.abs(forward))];
  const between = Array.from(
    { length: length - 1 },
    (_, at) => from + ((to - from) / length) * (at + 1),
  );
  const open = between.every((square) => !board[square]);
  const [diagonal, straight] = [open && side === Math.abs(forward), open && !(side && forward)];
  const near = length === 1;
  const byKind = /** @type {Record<string, boolean>} */ ({
    P: !side && forward === 1,
    L: straight && forward > 0,
    N: side === 1 && forward === 2,
    S: near && (diagonal || forward === 1),
    B: diagonal,
    R: straight,
    K: near,
    "+B": diagonal || near,
    "+R": straight || near,
  });
  return byKind[board[from].toUpperCase()] ?? (near && (straight || forward === 1));
}

/**
 * What tells the piece that moves from the others of its kind that could.
 * @type {(position: Position, move: Move) => string}
 */
function distinction(position, { from, to, kind }) {
  const { board, turn } = position;
  const rivals = board
    .flatMap((piece, square) => (piece === owned(kind, turn) && square !== from ? [square] : []))
    .filter((square) => reaches(position, square, to))
    .map((square) => offset(square, to, turn));
  if (!rivals.length) return "";
  if (from === null) return "打";
  const [left, forward] = offset(from, to, turn);
  const motion = "引寄上"[Math.sign(forward) + 1];
  const alike = rivals.filter(([, other]) => Math.sign(other) === Math.sign(forward));
  if (!alike.length) return motion;
  if (!left && forward > 0 && !/[BR]/.test(kind)) return "直";
  const isLeft = left > alike[0][0];
  const isOutermost = rivals.every(([other]) => (isLeft ? left > other : left < other));
  return (isLeft ? "左" : "右") + (isOutermost ? "" : motion);
}

/**
 * "７六", or "同" for the square of the move before.
 * @type {(move: Move, previous: Move | undefined) => string}
 */
export const targetText = ({ to }, previous) =>
  previous?.to === to ? "同" : WIDE_DIGITS[fileOf(to) - 1] + KANJI_DIGITS[rowOf(to)];

/**
 * A move as a newspaper prints it: "▲５八金右".
 * @type {(position: Position, move: Move, previous: Move | undefined) => string}
 */
export function moveText(position, move, previous) {
  const { from, to, kind, promotes } = move;
  const inZone = (/** @type {number} */ square) =>
    position.turn ? rowOf(square) > 5 : rowOf(square) < 3;
  const couldPromote = from !== null && /^[PLNSBR]$/.test(kind) && (inZone(from) || inZone(to));
  const promotion = promotes ? "成" : couldPromote ? "不成" : "";
  const piece = PIECE_NAMES[kind] + distinction(position, move) + promotion;
  return "▲△"[position.turn] + targetText(move, previous) + piece;
}
