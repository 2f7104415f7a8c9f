// The board, with a stand for each player's hand.

import { line } from "./chart.js";
import { svg } from "./dom.js";
import { HAND_ORDER, KANJI_DIGITS, owned, ownerOf, PIECE_FACES, rowOf, toSfen } from "./shogi.js";

/** @import { Move, Position } from "./shogi.js" */

const [CELL_WIDTH, CELL_HEIGHT, RIM, STAND, GAP] = [44, 48, 18, 50, 6];
const [BOARD_WIDTH, BOARD_HEIGHT] = [9 * CELL_WIDTH + 2 * RIM, 9 * CELL_HEIGHT + 2 * RIM];
const SCENE_WIDTH = BOARD_WIDTH + 2 * (STAND + GAP);
/** @type {Record<string, number>} */
const PIECE_SIZES = { K: 1, R: 0.97, B: 0.97, G: 0.94, S: 0.94, N: 0.9, L: 0.87, P: 0.84 };

/** @type {(piece: string, x: number, y: number, inverted: boolean) => SVGElement} */
function drawPiece(piece, x, y, inverted) {
  const kind = piece.toUpperCase();
  const transform = `translate(${x} ${y}) rotate(${inverted ? 180 : 0}) scale(${PIECE_SIZES[kind.slice(-1)]})`;
  return svg(
    "g",
    { transform, class: kind[0] === "+" ? "piece promoted" : "piece" },
    svg("path", { d: "M0-22L15-16.5L19.5 21H-19.5L-15-16.5Z" }),
    svg("text", { y: 12 }, piece === "k" ? "王" : PIECE_FACES[kind]),
  );
}

/** @type {(position: Position, side: number, isFar: boolean) => SVGElement} */
function drawStand({ hands, turn }, side, isFar) {
  const left = isFar ? 0 : SCENE_WIDTH - STAND;
  const height = 7 * CELL_HEIGHT + 44;
  const top = isFar ? 0 : BOARD_HEIGHT - height;
  const middle = left + STAND / 2;
  // The mark is at the player's end, and the pieces run from it towards the opponent.
  const along = (/** @type {number} */ distance) => (isFar ? distance : BOARD_HEIGHT - distance);
  const held = HAND_ORDER.map((kind) => owned(kind, side)).filter((piece) => hands[piece]);
  return svg(
    "g",
    { class: "stand" },
    svg("rect", {
      x: left,
      y: top,
      width: STAND,
      height,
      rx: 5,
      class: side === turn ? "to-move" : null,
    }),
    svg("path", {
      d: "M0-9L6-6.5L8 9H-8L-6-6.5Z",
      transform: `translate(${middle} ${along(20)}) rotate(${isFar ? 180 : 0})`,
      class: side ? "gote" : "sente",
    }),
    ...held.map((piece, at) => {
      const y = along(62 + at * CELL_HEIGHT);
      const count = svg(
        "g",
        { class: "count", transform: `translate(${middle + 15} ${y + 13})` },
        svg("circle", { r: 9.5 }),
        svg("text", { y: 4.5 }, hands[piece]),
      );
      return [drawPiece(piece, middle - 2, y, isFar), hands[piece] > 1 && count];
    }),
  );
}

/**
 * @param {Position} position
 * @param {Move | undefined} last
 * @param {boolean} flipped Whether gote sits at the bottom.
 */
export function drawBoard(position, last, flipped = false) {
  const [left, top] = [STAND + GAP + RIM, RIM];
  const corner = (/** @type {number} */ square) => {
    const shown = flipped ? 80 - square : square;
    return { x: left + (shown % 9) * CELL_WIDTH, y: top + rowOf(shown) * CELL_HEIGHT };
  };
  /** @type {(square: number | null | undefined, kind: string) => SVGElement | false} */
  const highlight = (square, kind) =>
    square != null &&
    svg("rect", { ...corner(square), width: CELL_WIDTH, height: CELL_HEIGHT, class: kind });
  const [right, bottom] = [left + 9 * CELL_WIDTH, top + 9 * CELL_HEIGHT];
  const lines = Array.from({ length: 10 }, (_, at) => {
    const [x, y] = [left + at * CELL_WIDTH, top + at * CELL_HEIGHT];
    const weight = { "stroke-width": at % 9 ? 0.8 : 1.8, "stroke-linecap": "square" };
    return [
      line(
        [
          [x, top],
          [x, bottom],
        ],
        "var(--board-line)",
        weight,
      ),
      line(
        [
          [left, y],
          [right, y],
        ],
        "var(--board-line)",
        weight,
      ),
    ];
  });
  const coordinates = [...KANJI_DIGITS].map((rank, at) => [
    svg("text", { x: corner(8 - at).x + CELL_WIDTH / 2, y: 13 }, at + 1),
    svg("text", { x: right + RIM / 2, y: corner(9 * at).y + CELL_HEIGHT / 2 + 4 }, rank),
  ]);
  const stars = [3, 6].flatMap((file) =>
    [3, 6].map((rank) =>
      svg("circle", { cx: left + file * CELL_WIDTH, cy: top + rank * CELL_HEIGHT, r: 2.6 }),
    ),
  );
  const pieces = position.board.map((piece, square) => {
    const { x, y } = corner(square);
    const inverted = ownerOf(piece) !== Number(flipped);
    return piece !== "" && drawPiece(piece, x + CELL_WIDTH / 2, y + CELL_HEIGHT / 2, inverted);
  });
  return svg(
    "svg",
    {
      viewBox: `0 0 ${SCENE_WIDTH} ${BOARD_HEIGHT}`,
      class: "board",
      role: "img",
      "aria-label": toSfen(position),
    },
    svg("rect", { x: left - RIM, width: BOARD_WIDTH, height: BOARD_HEIGHT, rx: 5, class: "wood" }),
    highlight(last?.from, "left"),
    highlight(last?.to, "arrived"),
    svg("g", { class: "markings" }, ...lines, ...coordinates, stars),
    pieces,
    [0, 1].map((side) => drawStand(position, side, side !== Number(flipped))),
  );
}
