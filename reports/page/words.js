// The two languages, and numbers as they are shown.

/** @import { Figure, GameRow, Rated, Score } from "./types" */

/**
 * @template T
 * @param {T} english
 * @param {T} japanese
 */
export const t = (english, japanese) =>
  document.documentElement.lang === "ja" ? japanese : english;

export const NOTHING = "–";
export const SIDE_MARKS = ["▲", "△"];

/** @param {Figure} value */
export const whole = (value) =>
  value === null ? NOTHING : (Math.round(value) || 0).toLocaleString("en").replace("-", "−");

/** @param {Figure} value */
export function signed(value, digits = 1) {
  if (value === null) return NOTHING;
  const size = Math.abs(value).toFixed(digits);
  return Number(size) === 0 ? size : (value < 0 ? "−" : "+") + size;
}

/** @param {Figure} share */
export const percent = (share, digits = 1) =>
  share === null ? NOTHING : `${(100 * share).toFixed(digits)}%`;

/** @param {Figure} value */
export const compact = (value) =>
  value === null
    ? NOTHING
    : value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {Figure} ms */
export function duration(ms) {
  if (ms === null) return NOTHING;
  if (ms < 1000) return `${Number(ms.toPrecision(3))} ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toPrecision(3))} s`;
  return `${Math.round(ms / 60_000)} min`;
}

/** @param {Rated} rated */
export const eloInterval = ({ elo_low: low, elo_high: high }) =>
  low === null && high === null
    ? NOTHING
    : `[${low === null ? "−∞" : signed(low)}, ${high === null ? "+∞" : signed(high)}]`;

/** @param {Score | null} score */
export function scoreText(score) {
  if (typeof score !== "string") return score === null ? "" : signed(score, 0);
  return `${score[0].replace("-", "−")}${t("M", "詰")}${Number(score.slice(1)) || ""}`;
}

/** @type {Record<string, [string, string]>} */
export const REASONS = {
  resign: ["Resignation", "投了"],
  checkmate: ["Checkmate", "詰み"],
  repetition: ["Repetition", "千日手"],
  perpetual_check: ["Perpetual check", "連続王手の千日手"],
  declaration: ["Declaration", "入玉宣言"],
  false_declaration: ["False declaration", "宣言の失敗"],
  illegal_move: ["Illegal move", "反則手"],
  time: ["Time", "時間切れ"],
  crash: ["Crash", "異常終了"],
  stall: ["Stall", "応答なし"],
  max_moves: ["Move limit", "最大手数"],
  adjudication: ["Adjudication", "判定"],
  other: ["Other", "その他"],
};
export const FORFEITS = ["false_declaration", "illegal_move", "time", "crash", "stall"];

/** @param {string} reason */
export const reasonText = (reason) => t(...(REASONS[reason] ?? REASONS.other));

/** @param {GameRow["result"]} result */
export function resultText(result) {
  if (result === "black") return t("Sente won", "先手勝ち");
  if (result === "white") return t("Gote won", "後手勝ち");
  return result ? t("Draw", "引き分け") : t("No result", "結果なし");
}
