// What only some kinds of run have: an SPRT's path, a bracket, SPSA's paths.

import { chart, curve, label, MUTED, plot, rule, seriesColor, span } from "./chart.js";
import { card, html, svg } from "./dom.js";
import { labelOf, playerTag } from "./players.js";
import { record } from "./results.js";
import { signed, t } from "./words.js";

/** @import { Page, Report, Sprt, Tie, Tuned } from "./types" */

/** @param {Sprt} test */
export function verdictText({ verdict }) {
  if (verdict === "H1") return t("Passed", "合格");
  return verdict ? t("Failed", "不合格") : t("Undecided", "未決着");
}

/** @type {(page: Page, report: Report) => HTMLElement[]} */
export function llrCards({ llr_paths: paths }, { pairings }) {
  return paths.flatMap(({ a, b, points }, index) => {
    const test = pairings.find((pairing) => pairing.a === a && pairing.b === b)?.sprt;
    if (!test) return [];
    const [games, llr] = points[points.length - 1];
    const reach = [1.18 * test.lower, 1.18 * test.upper, ...points.map(([, value]) => value)];
    const spec = {
      x: { range: [0, Math.max(games, 2)], title: t("Games", "対局数"), whole: true },
      y: { range: span(reach) },
    };
    const draw = plot(spec, (frame) => {
      /** @type {(wald: number, corrected: number, color: string, text: string) => SVGElement[]} */
      const bound = (wald, corrected, color, text) => [
        rule(frame, wald, color),
        rule(frame, corrected, color, "3 4"),
        label(frame.left + 4, frame.y(wald) - 10 * Math.sign(wald), `${text} ${signed(wald, 2)}`, {
          "text-anchor": "start",
          fill: color,
        }),
      ];
      return [
        rule(frame, 0, MUTED),
        bound(test.upper, test.corrected_upper, "var(--better)", t("Accept H1", "H1 を採択")),
        bound(test.lower, test.corrected_lower, "var(--worse)", t("Accept H0", "H0 を採択")),
        curve(frame, points, "var(--ink)", { "stroke-width": 1.6 }),
        svg("circle", { cx: frame.x(games), cy: frame.y(llr), r: 4, fill: "var(--ink)" }),
      ];
    });
    const hypotheses = `[${test.elo0}, ${test.elo1}] ${test.model} Elo`;
    const note = t(
      `${verdictText(test)}, for ${hypotheses}. The dashed bounds allow for overshoot, and decide.`,
      `${verdictText(test)}（${hypotheses}）。判定には行き過ぎを補正した破線を使います。`,
    );
    const title = `LLR: ${labelOf(a)} – ${labelOf(b)}`;
    return card(
      { id: index ? `llr-${index}` : "llr", title, note },
      chart({ name: title, height: 280 }, draw),
    );
  });
}

/** @param {Tie[]} ties */
export function bracketCard(ties) {
  if (!ties.length) return null;
  /** @type {(tie: Tie, at: number) => HTMLElement} */
  const side = ({ players, seeds, wins, draws, losses, winner, decided_by: how }, at) => {
    const name = players[at];
    const points = wins + draws + losses > 0 ? [wins, losses][at] + draws / 2 : "";
    const goesOn = winner !== null && winner === players[at];
    const why = goesOn && how === "seed" ? t(" (better seed)", "（シード上位）") : "";
    return html(
      "div",
      { class: goesOn && "goes-on" },
      html("small", { class: "muted" }, seeds[at] ?? ""),
      html(
        "span",
        {},
        name === null ? (how === "bye" ? t("bye", "不戦") : "?") : playerTag(name),
        why,
      ),
      points,
    );
  };
  const last = ties[ties.length - 1].round;
  const rounds = Array.from({ length: last }, (_, at) => {
    const own = ties.filter((tie) => tie.round === at + 1);
    const title = t(
      own[0].stage,
      ["決勝", "準決勝", "準々決勝"][last - at - 1] ?? `ベスト ${2 ** (last - at)}`,
    );
    const boxes = own.map((tie) =>
      html(
        "div",
        { class: "tie" },
        side(tie, 0),
        side(tie, 1),
        tie.wins + tie.draws + tie.losses > 0 &&
          html("small", { class: "muted" }, `${t("W-L-D", "勝-敗-分")} ${record(tie)}`),
      ),
    );
    return html("div", {}, html("h3", {}, title), html("div", { class: "ties" }, boxes));
  });
  return card(
    { id: "bracket", title: t("Bracket", "トーナメント表"), wide: true },
    html("div", { class: "bracket" }, rounds),
  );
}

/** @param {Tuned[]} parameters */
export function tuningCard(parameters) {
  const charts = parameters.map(({ name, start, option, min, max, path }, at) => {
    const games = Math.max(2, ...path.map(([played]) => played));
    const spec = {
      x: { range: [0, games], whole: true },
      y: { range: span([start, ...path.map(([, value]) => value)]) },
    };
    const draw = plot(spec, (frame) => [
      rule(frame, start, MUTED, "3 4"),
      curve(frame, path, seriesColor(at)),
    ]);
    const heading = html(
      "h3",
      {},
      `${name} = ${option}`,
      html("span", { class: "muted" }, ` (${min} … ${max})`),
    );
    return html("div", {}, heading, chart({ name, height: 170 }, draw));
  });
  const note = t(
    "Each parameter by games played. The dashed line is where it began.",
    "局数に対する各パラメータの値。破線は初期値です。",
  );
  return card(
    { id: "spsa", title: t("SPSA paths", "SPSA の推移"), note, wide: true },
    html("div", { class: "multiples" }, charts),
  );
}
