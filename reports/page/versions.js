// Elo against version, for the engines that a wildcard brought.

import {
  chart,
  curve,
  label,
  MUTED,
  plot,
  rule,
  seriesColor,
  shorten,
  shortenApart,
  span,
  textWidth,
} from "./chart.js";
import { card, svg } from "./dom.js";
import { eloInterval, signed, t } from "./words.js";

/** @import { Frame } from "./chart.js" */
/** @import { Player, Report } from "./types" */

const MOST_REFERENCES = 4;
const WIDEST_TICK = 80;

/**
 * The part of each name that says its version, so that two series line up by it.
 * @param {string[]} names Of one series.
 */
function versionKeys(names) {
  const parts = names.map((name) => name.match(/\d+|\D+/g) ?? []);
  const isShared = (/** @type {number} */ end) =>
    parts.every((own) => own.length > 1 && own.at(end) === parts[0].at(end));
  if (names.length > 1) {
    while (isShared(0)) for (const own of parts) own.shift();
    while (isShared(-1)) for (const own of parts) own.pop();
  }
  const lastNumber = names[0].match(/\d+/g)?.at(-1) ?? names[0];
  const keys = names.length > 1 ? parts.map((own) => own.join("")) : [lastNumber];
  return keys.map((key) => key.replace(/^0+(?=\d)/, ""));
}

/** @type {(frame: Frame, player: Player, at: number, color: string, radius: number) => SVGElement | null} */
function versionMark(frame, player, at, color, radius) {
  const { x, y } = frame;
  const bound = player.elo_above ?? player.elo_below;
  if (bound !== null)
    return label(
      x(at),
      y(bound),
      [player.elo_above === null ? "▼" : "▲", svg("title", {}, player.name)],
      { fill: color },
    );
  const { elo, elo_low: low, elo_high: high } = player;
  if (elo === null || player.group !== 1) return null;
  const bar = [
    [at, low ?? elo],
    [at, high ?? elo],
  ];
  return svg(
    "g",
    {},
    svg("title", {}, `${player.name}: ${signed(elo)} ${eloInterval(player)}`),
    curve(frame, bar, color, { "stroke-width": radius / 2, "stroke-opacity": 0.6 }),
    svg("circle", { cx: x(at), cy: y(elo), r: radius, fill: color }),
  );
}

/** @param {Report} report */
export function versionsCard({ series, players }) {
  const byName = new Map(players.map((player) => [player.name, player]));
  const lines = series.map(({ versions }) => versions.flatMap((name) => byName.get(name) ?? []));
  const versions = new Set(lines.flat());
  // Ratings compare only within one group.
  const rated = players.filter(({ group }) => group === 1);
  const references = rated.filter((player) => !versions.has(player)).slice(0, MOST_REFERENCES);
  const ends = [...versions]
    .flatMap((p) => (p.group === 1 ? [p.elo_low, p.elo_high] : [p.elo_above, p.elo_below]))
    .filter((end) => end !== null);
  if (!versions.size) return null;
  const title = t("Elo by version", "バージョンごとの Elo");
  const about = { id: "versions", title, wide: true };
  const unplaced = [...versions]
    .filter((p) => p.group !== 1 && (p.elo_above ?? p.elo_below) === null)
    .map((player) => player.label);
  const apology = !unplaced.length
    ? ""
    : t(
        ` Not drawn, since no results put them on this scale: ${unplaced.join(", ")}.`,
        `同じ尺度で比べられる結果がないため、${unplaced.join("、")} は表示していません。`,
      );
  if (!ends.length) return card({ ...about, note: apology });
  const range = span([...ends, ...references.map(({ elo }) => elo ?? 0)]);
  const keys = lines.map((members) => versionKeys(members.map(({ name }) => name)));
  const names =
    lines.length > 1
      ? [...new Set(keys.flat())].sort(new Intl.Collator("en", { numeric: true }).compare)
      : lines[0].map((player) => player.label);
  /** @type {(index: number, at: number) => number} */
  const place = (index, at) => (lines.length > 1 ? names.indexOf(keys[index][at]) : at);
  const longest = names.length;
  const isLong = names.some((name) => textWidth(name) > WIDEST_TICK);
  const tickTexts = shortenApart(isLong && lines.length === 1 ? keys[0] : names, WIDEST_TICK);
  const legend = series.map(
    ({ name }, at) => /** @type {[string, string]} */ ([name, seriesColor(at)]),
  );
  const draw = (/** @type {number} */ width, /** @type {number} */ height) => {
    const room = (width - 80) / longest;
    const step = Math.ceil((Math.max(...tickTexts.map(textWidth)) + 14) / room);
    const ticks = [...names.keys()].filter((at) => (longest - 1 - at) % step === 0);
    const x = {
      range: [-0.5, longest - 0.5],
      ticks,
      text: (/** @type {number} */ at) => tickTexts[at],
    };
    const radius = Math.max(1.5, Math.min(4, room / 3));
    return plot({ x, y: { range, title: "Elo" }, legend }, (frame) => [
      ...references.map(({ label: name, elo }) => [
        rule(frame, elo ?? 0, MUTED, "5 4"),
        label(frame.left + 4, frame.y(elo ?? 0) - 9, shorten(name, 160), {
          "text-anchor": "start",
        }),
      ]),
      ...lines.map((members, index) => {
        const [color, shift] = [seriesColor(index), 0.12 * (index - (lines.length - 1) / 2)];
        const points = members.flatMap(({ elo, group }, at) =>
          group === 1 ? [[place(index, at) + shift, elo ?? 0]] : [],
        );
        return [
          curve(frame, points, color, { "stroke-width": 1.5 }),
          ...members.map((player, at) =>
            versionMark(frame, player, place(index, at) + shift, color, radius),
          ),
        ];
      }),
    ])(width, height);
  };
  const note = t(
    "With 95% intervals. A triangle is a bound, after a perfect score.",
    "95% 信頼区間つき。三角は全勝または全敗による限界値。",
  );
  return card({ ...about, note: note + apology }, chart({ name: title, height: 320 }, draw));
}
