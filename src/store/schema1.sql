-- Version 1, which schema2.sql builds on.

CREATE TABLE run (
    plan       TEXT NOT NULL,
    version    TEXT NOT NULL,
    created_ms INTEGER NOT NULL
);

CREATE TABLE engines (
    id         INTEGER PRIMARY KEY,
    name       TEXT NOT NULL,
    id_name    TEXT,
    id_author  TEXT,
    program    TEXT,
    sha256     TEXT,
    git_commit TEXT,
    tc         TEXT,
    options    TEXT NOT NULL
);

CREATE TABLE openings (
    id  INTEGER PRIMARY KEY,
    usi TEXT NOT NULL
);

CREATE TABLE games (
    id                  INTEGER PRIMARY KEY,
    pair                INTEGER,
    round               INTEGER NOT NULL,
    black               INTEGER NOT NULL,
    white               INTEGER NOT NULL,
    opening             INTEGER,
    result              TEXT CHECK (result IN ('black', 'white', 'draw')),
    reason              TEXT NOT NULL,
    plies               INTEGER NOT NULL,
    fingerprint         INTEGER NOT NULL,
    started_ms          INTEGER NOT NULL,
    duration_ms         INTEGER NOT NULL,
    worker              TEXT,
    black_moves         INTEGER NOT NULL,
    black_time_ms       INTEGER NOT NULL,
    black_nodes         INTEGER NOT NULL,
    black_least_left_ms INTEGER,
    white_moves         INTEGER NOT NULL,
    white_time_ms       INTEGER NOT NULL,
    white_nodes         INTEGER NOT NULL,
    white_least_left_ms INTEGER,
    surplus             INTEGER NOT NULL DEFAULT 0
);

-- Apart from `games`, so that a report never reads the moves.
CREATE TABLE records (
    game       INTEGER PRIMARY KEY,
    start      TEXT NOT NULL,
    moves      TEXT NOT NULL,
    times      TEXT NOT NULL,
    scores     TEXT NOT NULL,
    depths     TEXT NOT NULL,
    nodes      TEXT NOT NULL,
    detail     TEXT,
    last_lines TEXT
);

CREATE TABLE live (
    game       INTEGER PRIMARY KEY,
    updated_ms INTEGER NOT NULL,
    json       TEXT NOT NULL
);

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
    iif(at < 0, NULL, json_extract(nodes, path)) AS nodes
FROM (
    SELECT *, '$[' || max(at, 0) || ']' AS path
    FROM (
        SELECT game, times, scores, depths, nodes, key + 1 AS ply, value AS move,
               key - (plies - json_array_length(times)) AS at
        FROM records
        JOIN games ON games.id = game
        JOIN json_each('["' || replace(moves, ' ', '","') || '"]')
        WHERE plies > 0
    )
);
