"""Holds a file of teacher data against its games, which come as JSON lines on standard input."""

import json
import struct
import sys
from pathlib import Path

import cshogi
import numpy

RESULTS = ["draw", "black", "white"]


def from_hcp(data):
    board = cshogi.Board()
    board.set_hcp(numpy.frombuffer(data, numpy.uint8).copy())
    return board


def row(board, move, value, result):
    return board.sfen().rsplit(" ", 1)[0], cshogi.move_to_usi(move), int(value), result


def psv(data):
    for record in numpy.frombuffer(data, cshogi.PackedSfenValue):
        board = cshogi.Board()
        board.set_psfen(record["sfen"].copy())
        winner = {0: 0, 1: 1 + board.turn, -1: 2 - board.turn}[int(record["game_result"])]
        yield row(board, board.move_from_psv(record["move"]), record["score"], RESULTS[winner])


def hcpe(data):
    for record in numpy.frombuffer(data, cshogi.HuffmanCodedPosAndEval):
        board = from_hcp(record["hcp"].tobytes())
        move = board.move_from_move16(int(record["bestMove16"]) & 0xFFFF)
        yield row(board, move, record["eval"], RESULTS[record["gameResult"]])


def hcpe3(data):
    at, widest = 0, 0
    while at < len(data):
        board, (moves, result) = (
            from_hcp(data[at : at + 32]),
            struct.unpack_from("<HB", data, at + 32),
        )
        at += 36
        for _ in range(moves):
            word, value, count = struct.unpack_from("<HhH", data, at)
            pairs = list(struct.iter_unpack("<HH", data[at + 6 : at + 6 + 4 * count]))
            at, widest = at + 6 + 4 * count, max(widest, count)
            if pairs:
                assert max(pairs, key=lambda pair: pair[1])[0] == word
                assert sum(visits for _, visits in pairs) == 65535
                assert all(board.is_legal(board.move_from_move16(other)) for other, _ in pairs)
                yield row(board, board.move_from_move16(word), value, RESULTS[result & 3])
            board.push_move16(word)
    assert widest == 4


def pack(data):
    at = 0
    while at < len(data):
        board, steps = from_hcp(data[at + 1 : at + 33]), []
        at += 35
        while (word := struct.unpack_from("<H", data, at)[0]) not in (0, 0x81, 0x102):
            steps.append(struct.unpack_from("<Hh", data, at))
            at += 4
        at += 3
        for move, value in steps:
            yield row(board, board.move_from_move16(move), value, RESULTS[word & 3])
            board.push_move16(move)


def expected():
    seen = set()
    for game in map(json.loads, sys.stdin):
        board = cshogi.Board(game["start"])
        searches = [{}] * game["opening_plies"] + game["searches"]
        for text, search in zip(game["moves"], searches, strict=True):
            move, value, mate = board.move_from_usi(text), search.get("score"), search.get("mate")
            if mate is not None:
                value = (32000 - max(1, abs(int(mate)))) * (-1 if str(mate)[0] == "-" else 1)
            is_quiet = board.piece(cshogi.move_to(move)) == cshogi.NONE
            if value is not None and is_quiet and board.zobrist_hash() not in seen:
                seen.add(board.zobrist_hash())
                yield row(board, move, value, game["result"])
            board.push(move)


path = Path(sys.argv[1])
reader = {".psv": psv, ".hcpe": hcpe, ".hcpe3": hcpe3, ".pack": pack}[path.suffix]
found = list(reader(path.read_bytes()))
for one, other in zip(found, list(expected())[: len(found)], strict=True):
    assert one == other, (one, other)
print(len(found), "positions agree")
