-- From version 1 to 2. docs/database.md describes the result.

ALTER TABLE run ADD COLUMN experiment TEXT;

CREATE TABLE segments (
    id         INTEGER PRIMARY KEY,
    started_ms INTEGER NOT NULL,
    host       TEXT,
    cpu        TEXT,
    tachiai    TEXT NOT NULL,
    build      TEXT,
    engines    TEXT NOT NULL,
    placement  TEXT NOT NULL
);

CREATE TABLE amendments (
    id      INTEGER PRIMARY KEY,
    made_ms INTEGER NOT NULL,
    json    TEXT NOT NULL,
    -- For an engine that joined in the middle of a segment.
    segment  INTEGER,
    location TEXT
);

CREATE TABLE left_out (
    worker  TEXT PRIMARY KEY,
    made_ms INTEGER NOT NULL,
    reason  TEXT NOT NULL
);

-- The defaults are for the games of version 1.
ALTER TABLE games ADD COLUMN segment INTEGER DEFAULT 1;
ALTER TABLE games ADD COLUMN first_search TEXT;
ALTER TABLE games ADD COLUMN black_cpu_ms INTEGER;
ALTER TABLE games ADD COLUMN black_cpu_wait_ms INTEGER;
ALTER TABLE games ADD COLUMN black_margin_moves INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN black_excused_ms INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN black_ponder_hits INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN black_ponder_misses INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN black_rounding_ms INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN black_startup_ms INTEGER;
ALTER TABLE games ADD COLUMN black_margin_ms INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN black_crashed_off_turn INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN white_cpu_ms INTEGER;
ALTER TABLE games ADD COLUMN white_cpu_wait_ms INTEGER;
ALTER TABLE games ADD COLUMN white_margin_moves INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN white_excused_ms INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN white_ponder_hits INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN white_ponder_misses INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN white_rounding_ms INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN white_startup_ms INTEGER;
ALTER TABLE games ADD COLUMN white_margin_ms INTEGER NOT NULL DEFAULT 0;
ALTER TABLE games ADD COLUMN white_crashed_off_turn INTEGER NOT NULL DEFAULT 0;

ALTER TABLE records ADD COLUMN seldepths TEXT;
ALTER TABLE records ADD COLUMN lines TEXT;
ALTER TABLE records ADD COLUMN notes TEXT;

DROP VIEW moves;
CREATE VIEW moves AS
SELECT
    game,
    ply,
    move,
    at < 0 AS from_book,
    iif(at < 0, NULL, json_extract(times, path)) AS time_ms,
    iif(at >= 0 AND json_type(scores, path) = 'integer', json_extract(scores, path), NULL) AS score,
    iif(at >= 0 AND json_type(scores, path) = 'text', json_extract(scores, path), NULL) AS mate,
    iif(at < 0, NULL, nullif(unicode(substr(depths, at + 1, 1)) - 48, -1)) AS depth,
    iif(at < 0, NULL, json_extract(nodes, path)) AS nodes,
    iif(at < 0, NULL, nullif(unicode(substr(seldepths, at + 1, 1)) - 48, -1)) AS seldepth,
    iif(at < 0, NULL, nullif(json_extract(lines, path), '')) AS pv
FROM (
    SELECT *, '$[' || max(at, 0) || ']' AS path
    FROM (
        SELECT game, times, scores, depths, nodes, seldepths, lines, key + 1 AS ply, value AS move,
               key - (plies - json_array_length(times)) AS at
        FROM records
        JOIN games ON games.id = game
        JOIN json_each('["' || replace(moves, ' ', '","') || '"]')
        WHERE plies > 0
    )
);
