"""Prints what cshogi.dlshogi and onnxruntime make of 1,000 positions from seeded random games.

usage: reference.py MODEL.onnx

A line has five fields between `|`: the SFEN, the inputs that are set, each move and its label, the
logits and the value.
"""

import itertools
import random
import sys

import cshogi
import numpy as np
import onnxruntime
from cshogi import dlshogi

session = onnxruntime.InferenceSession(sys.argv[1], providers=["CPUExecutionProvider"])
# Random games never fill a hand, so some start with a full one.
full = [f"4k4/9/9/9/9/9/9/9/4K4 {turn} 2R2B4G4S4N4L18P 1" for turn in "bw"]
starts = itertools.cycle([*full, *[cshogi.STARTING_SFEN] * 4])
chance, board = random.Random(1), cshogi.Board()
for _ in range(1000):
    for _ in range(chance.randint(1, 8)):
        moves = list(board.legal_moves)
        if not moves or board.move_number > 300:
            board.set_sfen(next(starts))
            break
        board.push(chance.choice(moves))
    input1 = np.zeros((1, dlshogi.FEATURES1_NUM, 9, 9), np.float32)
    input2 = np.zeros((1, dlshogi.FEATURES2_NUM, 9, 9), np.float32)
    dlshogi.make_input_features(board, input1[0], input2[0])
    inputs = np.concatenate([input1.ravel(), input2.ravel()])
    assert set(np.unique(inputs)) == {0, 1}
    labels = [
        f"{cshogi.move_to_usi(move)}={dlshogi.make_move_label(move, board.turn)}"
        for move in board.legal_moves
    ]
    outputs = session.run(["output_policy", "output_value"], {"input1": input1, "input2": input2})
    lists = [np.flatnonzero(inputs).tolist(), labels, *(output[0].tolist() for output in outputs)]
    print(board.sfen(), *(" ".join(map(str, items)) for items in lists), sep="|")
