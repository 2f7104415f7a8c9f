// A judge's two lines at the move that decided a game.

import { button, html } from "./dom.js";
import { moveText, replay, toSfen } from "./shogi.js";
import { scoreText, t } from "./words.js";

/** @import { Position } from "./shogi.js" */
/** @import { Judgement } from "./types" */
/** @typedef {{line: number, moves: number}} Branch One of the lines, and how much of it is on the board. */

/** @type {(judgement: Judgement, positions: Position[], line: number) => ReturnType<typeof replay>} */
export const judgedLine = ({ ply, lines }, positions, line) =>
  replay(toSfen(positions[(ply ?? 1) - 1]), lines[line][0]);

/**
 * @param {Judgement} judgement
 * @param {Position[]} positions The game's.
 * @param {Branch | null} shown
 * @param {(branch: Branch) => void} show
 */
export function judgementPanel(judgement, positions, shown, show) {
  const { ply, lines } = judgement;
  if (ply === null)
    return html(
      "div",
      { id: "judgement" },
      t("The judge faults no move.", "悪手は見つかりませんでした。"),
    );
  const titles = [t(`Move ${ply}, as played`, `${ply} 手目（実戦）`), t("Better", "最善")];
  const rows = lines.map(([, score], line) => {
    const record = judgedLine(judgement, positions, line);
    const steps = record.moves.map((move, at) =>
      button(
        moveText(record.positions[at], move, record.moves[at - 1]),
        () => show({ line, moves: at + 1 }),
        {
          "aria-pressed": `${shown?.line === line && shown.moves === at + 1}`,
        },
      ),
    );
    const value = t(` (${scoreText(score)} for sente)`, `（先手から見て ${scoreText(score)}）`);
    return html("p", {}, html("b", {}, titles[line] + value), steps);
  });
  return html("div", { id: "judgement" }, rows);
}
