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
  span,
  textWidth,
} from "./chart.js";
import { card, svg } from "./dom.js";
import { eloInterval, signed, t } from "./words.js";

/** @import { Frame } from "./chart.js" */
/** @import { Player, Report } from "./types" */

const MOST_REFERENCES = 4;
const WIDEST_TICK = 90;

/** @type {(frame: Frame, player: Player, at: number, color: string, radius: number) => SVGElement | null} */
function versionMark(frame, player, at, color, radius) {
  const { x, y } = frame;
  const bound = player.elo_above ?? player.elo_below;
  if (bound !== null)
    return label(x(at), y(bound), player.elo_above === null ? "▼" : "▲", { fill: color });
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
  if (!ends.length) return null;
  const range = span([...ends, ...references.map(({ elo }) => elo ?? 0)]);
  const longest = Math.max(...lines.map(({ length }) => length));
  const names = Array.from({ length: longest }, (_, at) =>
    lines.length > 1 ? `${at + 1}` : shorten(lines[0][at].name, WIDEST_TICK),
  );
  const legend = series.map(
    ({ name }, at) => /** @type {[string, string]} */ ([name, seriesColor(at)]),
  );
  const draw = (/** @type {number} */ width, /** @type {number} */ height) => {
    const room = (width - 80) / longest;
    const step = Math.ceil((Math.max(...names.map(textWidth)) + 14) / room);
    const ticks = [...names.keys()].filter((at) => (longest - 1 - at) % step === 0);
    const x = {
      range: [-0.5, longest - 0.5],
      ticks,
      text: (/** @type {number} */ at) => names[at],
    };
    const radius = Math.max(1.5, Math.min(4, room / 3));
    return plot(
      { x, y: { range, title: "Elo" }, legend: lines.length > 1 ? legend : [] },
      (frame) => [
        ...references.map(({ name, elo }) => [
          rule(frame, elo ?? 0, MUTED, "5 4"),
          label(frame.left + 4, frame.y(elo ?? 0) - 9, shorten(name, 160), {
            "text-anchor": "start",
          }),
        ]),
        ...lines.map((members, index) => {
          const [color, shift] = [seriesColor(index), 0.12 * (index - (lines.length - 1) / 2)];
          const points = members.flatMap(({ elo, group }, at) =>
            group === 1 ? [[at + shift, elo ?? 0]] : [],
          );
          return [
            curve(frame, points, color, { "stroke-width": 1.5 }),
            ...members.map((player, at) => versionMark(frame, player, at + shift, color, radius)),
          ];
        }),
      ],
    )(width, height);
  };
  const title = t("Elo by version", "バージョンごとの Elo");
  const note = t(
    "With 95% intervals. A triangle is a bound, after a perfect score.",
    "95% 区間つき。三角は全勝または全敗による限界値。",
  );
  return card(
    { id: "versions", title, note, wide: true },
    chart({ name: title, height: 320 }, draw),
  );
}
