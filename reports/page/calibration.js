// Evaluation against win rate: the curves, the fitted weights and what discovery found.

import { chart, curve, INK, line, MUTED, plot, rule } from "./chart.js";
import { card, html, svg, table } from "./dom.js";
import { playerTag } from "./players.js";
import { NOTHING, percent, signed, t, whole } from "./words.js";

/** @import { Bin, Calibration, Curves, Estimate } from "./types" */
/** @typedef {{name: string, color: string, bins: Bin[]}} Series */

/** @param {Calibration} found */
export function valuesText({ values, quiescence, tc }) {
  if (tc) return t(`The scores of ${values} at ${tc}`, `${values} の探索（${tc}）の評価値`);
  if (values === "reported")
    return t("The values that the engines reported", "エンジンが報告した評価値");
  return quiescence
    ? t(`The values of ${values} after quiescence`, `${values} の静止探索後の評価値`)
    : t(`The static values of ${values}`, `${values} の静的評価値`);
}

/** @param {Estimate | null} estimate */
export const intervalText = (estimate) =>
  estimate ? `[${whole(estimate.low)}, ${whole(estimate.high)}]` : NOTHING;

/** @param {Estimate | null} weight */
const weightCell = (weight) =>
  weight
    ? [
        html("b", {}, (weight.points >= 0.5 ? "+" : "") + whole(weight.points)),
        html("span", { class: "muted" }, ` ${intervalText(weight)}`),
      ]
    : NOTHING;

/**
 * @param {string} name
 * @param {Series[]} series
 * @param {number} reach How far the values run, either way.
 * @param {Estimate | null} scale Of a logistic curve to draw behind them.
 */
function winRateChart(name, series, reach, scale = null) {
  const legend = series.map((one) => /** @type {[string, string]} */ ([one.name, one.color]));
  const spec = {
    x: { range: [-reach, reach], title: t("Value for sente", "先手から見た評価値") },
    y: {
      range: [0, 1],
      ticks: [0, 0.25, 0.5, 0.75, 1],
      text: (/** @type {number} */ share) => percent(share, 0),
      title: t("Sente's win rate", "先手の勝率"),
    },
    legend,
  };
  const draw = plot(spec, (frame) => {
    const { x, y, top, bottom } = frame;
    const values = Array.from({ length: 81 }, (_, at) => reach * (at / 40 - 1));
    const logistic =
      scale && values.map((value) => [value, 1 / (1 + Math.exp(-value / scale.points))]);
    const marks = series.map(({ color, bins }) => {
      const shown = bins.filter((bin) => Math.abs(bin.mean_value) <= reach);
      const dots = shown.map(
        ({ mean_value: value, win_rate: rate, low, high, positions, games }) => {
          const counts = t(
            `${whole(positions)} positions of ${whole(games)} games`,
            `${whole(games)} 局の ${whole(positions)} 局面`,
          );
          const caps = [low, high].map((end) =>
            line(
              [
                [x(value) - 3, y(end)],
                [x(value) + 3, y(end)],
              ],
              color,
            ),
          );
          return svg(
            "g",
            {},
            svg(
              "title",
              {},
              `${signed(value, 0)}: ${percent(rate)} [${percent(low)}, ${percent(high)}], ${counts}`,
            ),
            line(
              [
                [x(value), y(low)],
                [x(value), y(high)],
              ],
              color,
            ),
            caps,
            svg("circle", { cx: x(value), cy: y(rate), r: 3, fill: color }),
          );
        },
      );
      return [
        curve(
          frame,
          shown.map((bin) => [bin.mean_value, bin.win_rate]),
          color,
          { "stroke-width": 1.6 },
        ),
        ...dots,
      ];
    });
    return [
      rule(frame, 0.5, "var(--draw)"),
      line(
        [
          [x(0), top],
          [x(0), bottom],
        ],
        "var(--draw)",
      ),
      logistic && curve(frame, logistic, MUTED, { "stroke-dasharray": "4 4", "stroke-width": 1.2 }),
      ...marks,
    ];
  });
  return chart({ name, height: 330 }, draw);
}

/** @type {(found: Calibration, split: Calibration["splits"][number], index: number) => HTMLElement} */
function splitCard(found, { holds, opposite }, index) {
  const counts = [holds, opposite].map(({ positions }) => whole(positions));
  const about = { id: `split-${index}`, title: holds.condition, wide: true };
  if (!holds.before.length && !opposite.before.length) {
    const note = t(
      `Too few positions for a curve: ${counts.join(" and ")}. A bin needs ${found.bins.least_positions}, from 10 games.`,
      `局面が少なく、曲線を描けません（${counts.join(" と ")}）。各区間に 10 局以上、${found.bins.least_positions} 局面以上が必要です。`,
    );
    return card({ ...about, note });
  }
  const reach = Math.max(
    ...[holds, opposite].flatMap(({ before }) => before.map(({ centre }) => Math.abs(centre))),
  );
  /** @type {[keyof Curves & ("before" | "least_squares" | "logistic"), string][]} */
  const stages = [
    ["before", t("As it is", "補正前")],
    ["least_squares", t("Corrected by least squares", "最小二乗法で補正")],
    ["logistic", t("Corrected by logistic regression", "ロジスティック回帰で補正")],
  ];
  const panels = stages
    .filter(([stage]) => found.all[stage].length)
    .map(([stage, title]) => {
      const series = [
        { name: t("all", "全局面"), color: MUTED, bins: found.all[stage] },
        { name: holds.condition, color: "var(--sente)", bins: holds[stage] },
        { name: opposite.condition, color: "var(--gote)", bins: opposite[stage] },
      ];
      return html(
        "div",
        {},
        html("h3", {}, title),
        winRateChart(`${holds.condition}: ${title}`, series, reach + found.bins.width / 2),
      );
    });
  const note = `${valuesText(found)}${t(`, in ${counts.join(" and ")} positions.`, `（${counts.join(" 局面と ")} 局面）`)}`;
  return card({ ...about, note }, html("div", { class: "multiples" }, panels));
}

/** @param {NonNullable<Calibration["discovery"]>} discovery */
function discoveryCard({ tested, findings }) {
  const rows = findings.map(({ condition, size, stretches, z, p, significant }, at) => [
    at + 1,
    html(significant ? "b" : "span", {}, condition),
    [weightCell(size), stretches && t(" per 1,000", " / 1,000 点")].flat(),
    signed(z),
    html("span", { class: significant ? "bad" : "muted" }, p.toFixed(3)),
  ]);
  const note = findings.some(({ significant }) => significant)
    ? t(
        `Of ${tested} conditions, those in bold distort the curve. The size is what the side that meets one is worth beyond its value.`,
        `${tested} 個の条件のうち、太字のものが曲線を歪めています。大きさは、条件を満たす側の評価値に足すべき点数です。`,
      )
    : t(
        `None of ${tested} conditions distorts the curve by more than chance would.`,
        `${tested} 個の条件のどれにも、偶然を超える歪みは見られません。`,
      );
  const titles = [
    "#",
    t("<Condition", "<条件"),
    t("Size", "大きさ"),
    "z",
    t("Corrected p", "多重検定補正後の p"),
  ];
  return card(
    { id: "discovery", title: t("Discovery", "歪みの探索"), note, wide: true },
    table(titles, rows),
  );
}

/** @param {Calibration} found */
export function calibrationCards(found) {
  const { all, scale, scales, corrections, bins } = found;
  const title = t("Win rate by value", "評価値と勝率");
  const note = t(
    "The bars are 95% intervals from resampling whole games. The dashed line is 1 / (1 + exp(−value / scale)).",
    "縦棒は対局単位の再標本化による 95% 信頼区間、破線は 1 / (1 + exp(−評価値 / 係数)) です。",
  );
  const overall = winRateChart(
    title,
    [{ name: valuesText(found), color: INK, bins: all.before }],
    bins.limit,
    scale,
  );
  const scaleTable = table(
    [
      t("<Values of", "<評価値"),
      t("Positions", "局面数"),
      t("Scale", "係数"),
      t("95% interval", "95% 信頼区間"),
    ],
    scales.map((row) => [
      playerTag(row.name),
      whole(row.positions),
      html("b", {}, whole(row.scale?.points ?? null)),
      intervalText(row.scale),
    ]),
  );
  scaleTable.classList.add("tall");
  const formula = t(
    "Win rate = 1 / (1 + exp(−value / scale))",
    "勝率 = 1 / (1 + exp(−評価値 / 係数))",
  );
  const weights = table(
    [t("<Term", "<項"), t("Least squares", "最小二乗法"), t("Logistic", "ロジスティック回帰")],
    corrections.map((row) => [
      html("code", {}, row.term),
      weightCell(row.least_squares),
      weightCell(row.logistic),
    ]),
  );
  const meaning = t(
    "Points to add to the value for each unit of the term, fitted together.",
    "各項 1 単位あたり評価値に足す点数です（同時推定）。",
  );
  return [
    card({ id: "curve", title, note }, overall),
    scales.length > 1 &&
      card(
        {
          id: "scales",
          title: t("From points to win rate", "評価値から勝率への換算"),
          note: formula,
        },
        scaleTable,
      ),
    found.discovery && discoveryCard(found.discovery),
    corrections.length > 0 &&
      card(
        { id: "corrections", title: t("Corrections", "補正"), note: meaning, wide: true },
        weights,
      ),
    ...found.splits.map((split, index) => splitCard(found, split, index)),
  ];
}
