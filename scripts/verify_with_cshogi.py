"""Check a run's exported records, move by move and ruling by ruling, with cshogi.

Usage: verify_with_cshogi.py TACHIAI RUN_FOLDER
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import cshogi
from cshogi import CSA, KIF

Game = dict[str, Any]
COLORS = ("black", "white")
RESULTS = {cshogi.BLACK_WIN: "black", cshogi.WHITE_WIN: "white", cshogi.DRAW: "draw"}


def expect(holds: bool, game: Game, what: str) -> None:
    if not holds:
        sys.exit(f"game {game['id']}: {what}")


def position(sfen: str) -> str:
    return sfen.rsplit(" ", 1)[0]


def check_ruling(game: Game) -> None:
    board = cshogi.Board(game["start"])
    seen = Counter([position(board.sfen())])
    for move in game["moves"]:
        expect(max(seen.values()) < 4, game, "it went on after a fourfold repetition")
        legal = {cshogi.move_to_usi(candidate) for candidate in board.legal_moves}
        expect(move in legal, game, f"{move} is illegal")
        board.push_usi(move)
        seen[position(board.sfen())] += 1
    expect(board.sfen() == game["final"], game, "the final position differs")

    reason, result = game["reason"], game["result"]
    mover, waiter = COLORS[board.turn], COLORS[1 - board.turn]
    expect(board.is_game_over() == (reason == "checkmate"), game, "mate is disputed")
    repeated = reason in ("repetition", "perpetual_check")
    expect((max(seen.values()) == 4) == repeated, game, "repetition is disputed")
    if repeated:
        by_state = {cshogi.REPETITION_WIN: mover, cshogi.REPETITION_LOSE: waiter}
        expect(result == by_state.get(board.is_draw(), "draw"), game, "wrong result")
    elif reason in ("declaration", "false_declaration"):
        expect(result == (mover if board.is_nyugyoku() else waiter), game, "wrong result")
    elif reason != "adjudication":
        expect(result == ("draw" if reason == "max_moves" else waiter), game, "wrong result")


def check_record(game: Game, record: Any, kind: str) -> None:
    start = cshogi.Board(record.sfen).sfen()
    expect(position(start) == position(game["start"]), game, f"{kind}: another start")
    moves = [cshogi.move_to_usi(move) for move in record.moves]
    # Where the loser moved last, the record may end at its turn, with that move in a comment.
    lost_by_last_move = game["result"] == COLORS[cshogi.Board(game["final"]).turn]
    is_cut = lost_by_last_move and moves == game["moves"][:-1]
    expect(is_cut or moves == game["moves"], game, f"{kind}: other moves")
    expect(RESULTS.get(record.win) == game["result"], game, f"{kind}: another result")


def main() -> None:
    export = [sys.argv[1], "export", sys.argv[2], "--format"]
    games = [json.loads(line) for line in subprocess.check_output([*export, "jsonl"]).splitlines()]
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("csa", "kif"):
            subprocess.run([*export, kind, "--out", folder], check=True)
        for game in games:
            stem = Path(folder, f"{game['id']:06}")
            check_ruling(game)
            check_record(game, CSA.Parser.parse_file(f"{stem}.csa")[0], "CSA")
            # cshogi reads no board diagram in KIF.
            if b"+-----" not in Path(f"{stem}.kif").read_bytes():
                check_record(game, KIF.Parser.parse_file(f"{stem}.kif"), "KIF")
    print(f"{len(games)} games agree:", dict(Counter(game["reason"] for game in games)))


if __name__ == "__main__":
    main()
