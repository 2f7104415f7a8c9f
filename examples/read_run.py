"""Reads a run into pandas, and prints a row for each engine.

    python examples/read_run.py runs/night

docs/database.md lists the columns. It is safe while the run goes on.
"""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd

GAMES = """
SELECT games.id, pair, b.name AS black, w.name AS white, result, reason, plies
FROM games
JOIN engines AS b ON b.id = black
JOIN engines AS w ON w.id = white
WHERE NOT surplus
"""

# Gote moves first in a handicap game.
MOVES = """
SELECT game, ply, name AS engine, move, time_ms, score, mate, depth, moves.nodes
FROM moves
JOIN games ON games.id = game
JOIN records USING (game)
JOIN engines ON engines.id = iif((ply % 2 = 1) = (start NOT LIKE '% w %'), black, white)
WHERE NOT from_book AND NOT surplus
"""


def read_run(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns a row for each game, and a row for each move."""
    address = (folder / "run.sqlite").absolute().as_uri() + "?mode=ro"
    with closing(sqlite3.connect(address, uri=True)) as database:
        database.execute("BEGIN")  # Both queries then see the same games.
        return pd.read_sql(GAMES, database, index_col="id"), pd.read_sql(MOVES, database)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    games, moves = read_run(Path(sys.argv[1]))
    sente = games["result"].map({"black": 1.0, "draw": 0.5, "white": 0.0})
    points = pd.concat([sente.set_axis(games["black"]), (1 - sente).set_axis(games["white"])])
    table = points.groupby(level=0).agg(games="count", score="mean")
    table["median_depth"] = moves.groupby("engine")["depth"].median()
    table["mean_time_ms"] = moves.groupby("engine")["time_ms"].mean()
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
