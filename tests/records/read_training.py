"""Checks games.psv and games.hcpe against games.jsonl with cshogi, and prints the record count."""

import json
from pathlib import Path

import cshogi
import numpy as np

psv = np.fromfile("games.psv", dtype=cshogi.PackedSfenValue)
hcpe = np.fromfile("games.hcpe", dtype=cshogi.HuffmanCodedPosAndEval)
at = 0
for line in Path("games.jsonl").read_text(encoding="utf-8").splitlines():
    game = json.loads(line)
    board = cshogi.Board(game["start"])
    searches = [{}] * game["opening_plies"] + game["searches"]
    for usi, search in zip(game["moves"], searches, strict=True):
        if search.get("score") is not None or search.get("mate"):
            packed, coded = cshogi.Board(), cshogi.Board()
            packed.set_psfen(psv[at]["sfen"])
            coded.set_hcp(hcpe[at]["hcp"])
            for found in (packed, coded):
                assert found.sfen().split()[:3] == board.sfen().split()[:3]
            assert cshogi.move_to_usi(board.move_from_psv(psv[at]["move"])) == usi
            assert cshogi.move_to_usi(board.move_from_move16(hcpe[at]["bestMove16"])) == usi
            score = psv[at]["score"]
            assert score == hcpe[at]["eval"]
            if search["mate"]:
                assert abs(score) > 31000 and (score > 0) == search["mate"].startswith("+")
            else:
                assert score == search["score"]
            assert psv[at]["gamePly"] == board.move_number
            result = ["draw", "black", "white"].index(game["result"])
            assert hcpe[at]["gameResult"] == result
            assert psv[at]["game_result"] == [0, 1, -1][result] * (1 - 2 * board.turn)
            at += 1
        board.push_usi(usi)
assert at == len(psv) == len(hcpe)
print(at)
