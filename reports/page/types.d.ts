// What the Rust side sends: src/report/page and src/report/mod.rs.

export type Figure = number | null;
export type GameResult = "black" | "white" | "draw";
/** Sente's losses, draws and wins. */
export type Results = [number, number, number];
/** From the mover's side. A mate is text: "+7" or "-6". */
export type Score = number | string;

export interface Page {
  title: string;
  names: string[];
  labels: string[];
  format: string | null;
  report: Report | null;
  lead: { title: Texts; answer: Report["answer"]; findings: Finding[] } | null;
  sections: { id: string; en: Block[]; ja: Block[] }[];
  /** Whether the difference between two players says all that a ranking would. */
  is_duel: boolean;
  /** Games so far, the rating, and the ends of its interval. */
  history: { name: string; points: [number, number, number, number][] }[];
  llr_paths: { a: string; b: string; points: [number, number][] }[];
  conduct: Conduct | null;
  blunders: Blunders | null;
  calibration: Calibration | null;
  calibration_findings: Finding[];
  games: Game[];
  selection: { total: number; forfeits: number; moves_only: number } | null;
  revision: number | null;
}

export type Activity = "playing" | "watching" | "unwatched" | "stopped" | "finished";

/** What `api/live` answers. */
export interface News {
  revision: number;
  state: Activity;
  folder: string;
  started_ms: Figure;
  games: Game[];
}

export interface Texts {
  en: string;
  ja: string;
}

export interface Finding {
  level: "doubt" | "warning" | "note";
  texts: Texts;
}

export type Block =
  | { lead: string }
  | { heading: string }
  | { table: BlockTable }
  | { lines: string[] }
  | { warning: string }
  | { finding: { level: Finding["level"]; text: string } }
  | { verbatim: string[] };

export interface BlockTable {
  /** Each column's title, and whether it is aligned left. */
  columns: [string, boolean][];
  rows: string[][];
}

/** What src/lab/site.rs sends. */
export interface Folder {
  title: string;
  folder: string;
  runs: Listed[];
}

export interface Listed extends Rated {
  name: string;
  link: string;
  state: "running" | "queued" | "failed" | "damaged" | "stopped" | "finished";
  format: string | null;
  engines: string[];
  labels: string[];
  in_doubt: boolean;
  tc: string | null;
  games: number;
  total_games: Figure;
  started_ms: Figure;
  verdict: "H0" | "H1" | null;
  sprt: { llr: number; lower: number; upper: number; elo0: number; elo1: number } | null;
  answer: Texts | null;
  leader: string | null;
  p_best: Figure;
  warnings: number;
  priority: Figure;
  after: string | null;
  error: string | null;
}

export interface PooledRatings {
  players: PooledPlayer[];
  findings: Finding[];
}

export interface PooledPlayer extends Player {
  identity: string;
  tc: string;
  aliases: string[];
  runs: number;
}

export interface Rated {
  elo: Figure;
  elo_low: Figure;
  elo_high: Figure;
}

export interface Tally {
  wins: number;
  draws: number;
  losses: number;
}

export interface Player extends Rated, Tally {
  name: string;
  label: string;
  games: number;
  score: Figure;
  p_best: Figure;
  group: Figure;
  elo_above: Figure;
  elo_below: Figure;
}

export interface Pairing extends Rated, Tally {
  a: string;
  b: string;
  pentanomial: number[] | null;
  score: number;
  los: Figure;
  sprt: Sprt | null;
}

export interface Sprt extends Rated {
  llr: number;
  lower: number;
  upper: number;
  corrected_lower: number;
  corrected_upper: number;
  verdict: "H0" | "H1" | null;
  elo0: number;
  elo1: number;
  model: string;
  pentanomial: number[];
  los: Figure;
}

export interface Tie {
  round: number;
  stage: string;
  players: (string | null)[];
  seeds: (number | null)[];
  wins: number;
  draws: number;
  losses: number;
  winner: string | null;
  decided_by: string | null;
}

export interface Report {
  answer: { texts: Texts; in_doubt: boolean };
  findings: Finding[];
  games: number;
  players: Player[];
  pairings: Pairing[];
  sprt: Sprt | null;
  sente: Tally & { win_rate: Figure; win_rate_low: Figure; win_rate_high: Figure };
  first_move: Rated | null;
  forfeits: { count: number }[];
  tuning: Tuned[] | null;
  patches: (Rated & { name: string })[] | null;
  sweep: { option: string; points: (Rated & { value: number })[] } | null;
  scale: { steps: (Rated & { level: string })[] } | null;
  bisect: { builds: { name: string; probability: number }[] } | null;
  stages: { standings: { name: string; points: number }[] }[];
  bracket: Tie[];
  pick: (Rated & { name: string; p_best: Figure; against: string[] }) | null;
  series: { name: string; versions: string[] }[];
  run: { finished: boolean } | null;
}

export interface Tuned {
  name: string;
  start: number;
  option: string;
  min: number;
  max: number;
  path: [number, number][];
}

export interface Conduct {
  endings: Record<string, Results>;
  plies_a_bar: number;
  lengths: Results[];
  engines: {
    name: string;
    id_name: string | null;
    tc: string | null;
    moves: number;
    ms_a_move: Figure;
    ms_a_game: Figure;
    nodes_a_move: Figure;
    nps: Figure;
    least_left_ms: Figure;
  }[];
  closest_calls: { game: number; player: number; left_ms: number }[];
  openings: { number: number; results: Results; game: number; start: string; moves: string }[];
}

export interface Blunders {
  least_drop: number;
  games: number;
  players: { name: string; bands: Band[] }[];
}

export interface Band {
  from: Figure;
  to: Figure;
  moves: number;
  blunders: number;
  rate: Figure;
  rate_low: Figure;
  rate_high: Figure;
  mean_drop: Figure;
  worst: { game: number; ply: number; before: number; after: number }[];
}

export interface GameRow {
  id: number;
  black: number;
  white: number;
  result: GameResult | null;
  reason: string;
  plies: number;
  opening: Figure;
}

export interface GamePage {
  total: number;
  games: GameRow[];
}

export interface Game extends GameRow {
  start: string | null;
  handicap: string | null;
  started: string | null;
  moves: string;
  book_plies: number;
  scores: (Score | null)[];
  times: Figure[];
  depths: Figure[];
  nodes: Figure[];
  lines: string[];
  notes: string[];
  detail: string | null;
  last_lines: string | null;
  judgement: Judgement | null;
}

/** Its scores are from sente's side. */
export interface Judgement {
  curve: [number, Score][];
  ply: Figure;
  /** From the move that was played, and from the better one. */
  lines: [string, Score][];
}

export interface Estimate {
  points: number;
  low: number;
  high: number;
}

export interface Bin {
  centre: number;
  mean_value: number;
  positions: number;
  games: number;
  win_rate: number;
  low: number;
  high: number;
}

export interface Curves {
  condition: string;
  positions: number;
  before: Bin[];
  least_squares: Bin[];
  logistic: Bin[];
}

export interface Calibration {
  values: string;
  quiescence: boolean;
  tc: string | null;
  games: number;
  positions: number;
  bins: { width: number; least_positions: number; limit: number };
  scale: Estimate | null;
  scales: { name: string; positions: number; scale: Estimate | null }[];
  all: Curves;
  splits: { holds: Curves; opposite: Curves }[];
  corrections: { term: string; least_squares: Estimate | null; logistic: Estimate | null }[];
  discovery: { tested: number; findings: Distortion[] } | null;
  left_out: Record<string, number>;
  blunders: Blunders;
}

export interface Distortion {
  condition: string;
  size: Estimate | null;
  stretches: boolean;
  z: number;
  p: number;
  significant: boolean;
}
