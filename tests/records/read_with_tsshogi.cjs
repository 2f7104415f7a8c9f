// Prints what tsshogi reads in each file named: a line a game, with its result, ending and moves.
// With --lines first, the main line in the first move's comment instead.
// Usage: node read_with_tsshogi.cjs TSSHOGI [--lines] FILE...

const { readFileSync } = require("node:fs");

const [library, ...words] = process.argv.slice(2);
const shogi = require(library);
const MOVER_LOSES = ["resign", "mate", "timeout", "foulLose", "loseByDefault"];
const MOVER_WINS = ["foulWin", "enteringOfKing", "winByDefault"];
const DRAWS = ["impass", "draw", "repetitionDraw", "maxMoves"];

/** @param {string} path @returns {any} a tsshogi Record */
function read(path) {
  const text = new TextDecoder(path.endsWith(".kif") ? "shift_jis" : "utf-8").decode(readFileSync(path));
  const readers = { csa: shogi.importCSA, kif: shogi.importKIF, jkf: shogi.importJKFString };
  const record = readers[path.slice(-3)](text);
  if (record instanceof Error) throw record;
  return record;
}

/** @param {any} record @returns {string[]} */
function game(record) {
  record.goto(Number.MAX_SAFE_INTEGER);
  const [ending, mover] = [record.current.move.type, record.position.color];
  let result = DRAWS.includes(ending) ? "draw" : "none";
  if (MOVER_WINS.includes(ending)) result = mover;
  if (MOVER_LOSES.includes(ending)) result = shogi.reverseColor(mover);
  return [result, ending, ...record.moves.flatMap((node) => node.move.usi ?? [])];
}

/** @param {any} record @returns {string[]} */
function firstLine(record) {
  record.goto(1);
  const line = record.current.comment.match(/読み筋=(.*)/)[1];
  return shogi.parsePV(record.position, line).map((move) => move.usi);
}

for (const path of words.filter((word) => word !== "--lines")) {
  console.log((words[0] === "--lines" ? firstLine : game)(read(path)).join(" "));
}
