// The two languages, and numbers as they are shown.

/** @import { Figure, GameRow, Rated, Score } from "./types" */

/**
 * @param {string} english
 * @param {string} japanese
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

/** @type {[RegExp, string | ((match: string, ...groups: string[]) => string)][]} */
const SENTENCES = [
  [
    /^(.*) forfeited (\d+) games? by (\w+) \(id (.*)\)\.$/,
    (_, name, games, reason, ids) =>
      `${name} は${reasonText(reason)}で ${games} 局を失いました（対局 ${ids}）。`,
  ],
  [
    /^(\d+) of (\d+) games are duplicates.*/,
    "$2 局中 $1 局が同一の棋譜で、新しい情報になりません。開始局面を増やしてください。",
  ],
  [
    /^Worker (.*) was left out, .*/,
    "ワーカー $1 を除外し、疑わしい対局は他のワーカーで指し直しました。そのマシンを確認してください。",
  ],
  [
    /^The results of worker (.*) stand apart.*/,
    "ワーカー $1 の成績が他と異なります。そのマシンを確認してください。",
  ],
  [
    /^The run did not reach an error of (\S+) Elo: the book.*/,
    "開始局面が少ないため、誤差 $1 Elo に届きませんでした。開始局面を増やしてください。",
  ],
  [
    /^The run did not reach an error of (\S+) Elo.*/,
    "誤差 $1 Elo に届く前に、対局数か開始局面が尽きました。",
  ],
  [/^No game has a result yet.*/, "結果の出た対局がまだありません。"],
  [/^(.*) won every game, so.*/, "$1 は全勝のため、Elo は有限になりません。"],
  [/^(.*) lost every game, so.*/, "$1 は全敗のため、Elo は有限になりません。"],
  [/^(.*) neither traded points.*/, "$1 は比較できる相手がいないため、Elo を算出できません。"],
  [
    /^The players form (\d+) groups.*/,
    "対局者は互いに比較できない $1 個のグループに分かれています。",
  ],
  [/^(.*) cannot be an anchor.*/, "$1 は Elo が有限でないため、基準にできません。"],
  [/^The first-move advantage could not.*/, "先手の有利さは推定できませんでした。"],
  [
    /^Openings were played more than once, so the (\d+) games tell as much as (\d+) .*/,
    "同じ開始局面を繰り返したため、$1 局の情報量は別々の局面の $2 局分です。信頼区間はこれを考慮しています。",
  ],
  [
    /^Every game began from the same.*/,
    "全局が同じ局面から始まったため、信頼区間はその局面についてのものです。",
  ],
  [
    /^Where all the games of a pairing began.*/,
    "全局が同じ局面から始まった組み合わせでは、信頼区間はその局面についてのものです。",
  ],
  [
    /^(.*) may be on top by luck: .* of the (\d+) is (\d+)%.*/,
    "$1 の首位は偶然かもしれません。$2 名の中で最強である確率は $3% です。多数を比べると首位のレートは高く出やすいので、新しい対局で確かめてください。",
  ],
  [/^Left out: (\d+) games? without a result\./, "結果のない $1 局を除きました。"],
  [
    /^Left out: (\d+) games? of a player against itself\./,
    "同じ対局者どうしの $1 局を除きました。",
  ],
  [/^Left out: (\d+) games? that finished beyond.*/, "打ち切り後に終局した $1 局を除きました。"],
  [
    /^An SPRT stops when its result.*/,
    "SPRT は差が大きく見えた時点で止まるため、差はやや大きめに出ます。引用には各検定の信頼区間を使ってください。",
  ],
  [
    /^Left out: (\d+) games? of players that are not one known.*/,
    "エンジンを特定できない $1 局（取り込み・CSA・調整・途中での変更）を除きました。",
  ],
  [
    /^Left out: (\d+) games? of the oldest runs, .* (\d+) .*/,
    "一覧は $2 名までのため、古い $1 局を除きました。",
  ],
  [/^Skipped (\d+) records? .*/, "読み込めない棋譜 $1 件を飛ばしました。"],
];

/**
 * One of the report's own sentences, which come in English.
 * @param {string} sentence
 */
export function reportSentence(sentence) {
  const [pattern, japanese] = SENTENCES.find(([known]) => known.test(sentence)) ?? [/^/, ""];
  return t(sentence, sentence.replace(pattern, /** @type {string} */ (japanese)));
}
