#!/usr/bin/env python3
"""Trains a small policy and value network for the engine `deep`, on a CPU.

    pip install torch onnx onnxscript cshogi
    tachiai match nnue blend --tc nodes=1000 --games 4000 --out games
    tachiai export games --format hcpe --out games.hcpe
    python examples/train_deep.py games.hcpe model.onnx
    tachiai match deep,option.DNN_Model=model.onnx material --tc nodes=200

It keeps a checkpoint beside the model: run it again to go on after a stop.
"""

import argparse
from pathlib import Path
from typing import Any

import cshogi
import numpy as np
import torch
from cshogi import dlshogi
from torch import Tensor, nn
from torch.nn import functional

CHANNELS, BLOCKS, BATCH = 32, 4, 256
# The centipawns in one logit of the win rate, and the share of the game's result in the target.
SCALE, RESULT_SHARE = 667, 0.2


def layer(inputs: int, outputs: int, size: int) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, size, padding=size // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs))


class Net(nn.Module):  # type: ignore[misc, unused-ignore]
    def __init__(self) -> None:
        super().__init__()
        self.board = layer(dlshogi.FEATURES1_NUM, CHANNELS, 3)
        self.hands = nn.Conv2d(dlshogi.FEATURES2_NUM, CHANNELS, 1)
        self.blocks = nn.ModuleList(
            nn.Sequential(layer(CHANNELS, CHANNELS, 3), nn.ReLU(), layer(CHANNELS, CHANNELS, 3))
            for _ in range(BLOCKS)
        )
        self.policy = nn.Sequential(nn.Conv2d(CHANNELS, 27, 1), nn.Flatten())
        self.policy_bias = nn.Parameter(torch.zeros(27 * 81))
        head = [nn.Flatten(), nn.Linear(8 * 81, 64), nn.ReLU(), nn.Linear(64, 1), nn.Sigmoid()]
        self.value = nn.Sequential(layer(CHANNELS, 8, 1), nn.ReLU(), *head)

    def forward(self, input1: Tensor, input2: Tensor) -> tuple[Tensor, Tensor]:
        x = (self.board(input1) + self.hands(input2)).relu()
        for block in self.blocks:
            x = (x + block(x)).relu()
        return self.policy(x) + self.policy_bias, self.value(x)


def tensors(records: Any) -> list[Tensor]:
    """Both inputs, which moves are legal, the move played and the win rate."""
    input1 = np.zeros((len(records), dlshogi.FEATURES1_NUM, 9, 9), np.float32)
    input2 = np.zeros((len(records), dlshogi.FEATURES2_NUM, 9, 9), np.float32)
    legal = np.zeros((len(records), 27 * 81), bool)
    played, rates, board = [], [], cshogi.Board()
    for row, record in enumerate(records):
        board.set_hcp(record["hcp"])
        turn = board.turn
        dlshogi.make_input_features(board, input1[row], input2[row])
        legal[row, [dlshogi.make_move_label(move, turn) for move in board.legal_moves]] = True
        played.append(dlshogi.make_move_label(board.move_from_move16(record["bestMove16"]), turn))
        result = 0.5 if record["gameResult"] == 0 else float(record["gameResult"] == 1 + turn)
        expected = 1 / (1 + np.exp(-float(record["eval"]) / SCALE))
        rates.append([np.float32(expected + RESULT_SHARE * (result - expected))])
    return [torch.as_tensor(np.asarray(part)) for part in (input1, input2, legal, played, rates)]


def judge(net: Net, records: Any) -> tuple[Tensor, float]:
    """The loss, and the share of the moves that the policy foretells."""
    input1, input2, legal, played, rates = tensors(records)
    logits, values = net(input1, input2)
    logits = logits.masked_fill(~legal, -1e4)
    loss = functional.cross_entropy(logits, played)
    loss += 4 * functional.binary_cross_entropy(values, rates)
    return loss, float((logits.argmax(1) == played).float().mean())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="an .hcpe file")
    parser.add_argument("model", type=Path, help="the .onnx file to write")
    parser.add_argument("--steps", type=int, default=5000, help=f"batches of {BATCH} positions")
    arguments = parser.parse_args()
    size = arguments.data.stat().st_size if arguments.data.is_file() else 0
    if size < 2 * BATCH * 38 or size % 38:
        parser.error(f"{arguments.data}: expected {2 * BATCH} or more hcpe records of 38 bytes")
    records = np.fromfile(arguments.data, cshogi.HuffmanCodedPosAndEval)
    # The last games are held out, since a game's positions resemble each other.
    taught, held_out = np.split(records, [-min(len(records) // 50, 10_000)])

    torch.manual_seed(1)
    net = Net().to(memory_format=torch.channels_last)
    optimizer = torch.optim.AdamW(net.parameters(), weight_decay=0.05)
    checkpoint, done = arguments.model.with_suffix(".checkpoint"), 0
    if checkpoint.exists():
        done, weights, moments = torch.load(checkpoint)
        net.load_state_dict(weights)
        optimizer.load_state_dict(moments)
        print(f"going on from step {done} of {checkpoint}")
    order = np.random.default_rng(1).permutation(len(taught))
    for step in range(done + 1, arguments.steps + 1):
        optimizer.param_groups[0]["lr"] = 0.008 * min(step / 100, 1 - (step - 1) / arguments.steps)
        rows = order.take(range(step * BATCH, (step + 1) * BATCH), mode="wrap")
        loss, matched = judge(net, taught[rows])
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        if step % 100 == 0:
            print(f"step {step}: loss {loss.item():.3f}, {matched:.0%} of moves", flush=True)
            partial = checkpoint.with_suffix(".part")
            torch.save((step, net.state_dict(), optimizer.state_dict()), partial)
            partial.replace(checkpoint)

    net.eval().to(memory_format=torch.contiguous_format)
    with torch.no_grad():
        print(f"{judge(net, held_out)[1]:.1%} of {len(held_out)} held-out moves are matched")
    batch = {0: torch.export.Dim("batch")}
    torch.onnx.export(
        net,
        tuple(tensors(held_out[:2])[:2]),
        arguments.model,
        input_names=["input1", "input2"],
        output_names=["output_policy", "output_value"],
        dynamic_shapes=(batch, batch),
        external_data=False,
        verbose=False,
    )


if __name__ == "__main__":
    main()
