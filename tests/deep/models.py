"""Writes a small residual net into the current folder, and variants of it, most of them wrong."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx import GraphProto, helper, numpy_helper

sys.path.insert(0, str(Path(__file__).parents[2] / "scripts"))
from residual_net import residual_net  # noqa: E402


def sizes(end: onnx.ValueInfoProto) -> Any:
    return end.type.tensor_type.shape.dim


def fix_batch(graph: GraphProto, rows: int) -> None:
    for end in [*graph.input, *graph.output]:
        sizes(end)[0].dim_value = rows


def rename(graph: GraphProto, old: str, new: str) -> None:
    for end in [*graph.input, *graph.output]:
        end.name = end.name.replace(old, new)
    for node in graph.node:
        for names in (node.input, node.output):
            names[:] = [name.replace(old, new) for name in names]


def fill(weights: onnx.TensorProto, value: float) -> None:
    values = np.full(weights.dims, value, np.float32)
    weights.CopyFrom(numpy_helper.from_array(values, weights.name))


def without_sigmoid(graph: GraphProto) -> None:
    graph.node[-1].op_type = "Identity"
    fill(graph.initializer[-1], 9)


def with_short_policy(graph: GraphProto) -> None:
    rename(graph, "output_policy", "unused")
    graph.node.append(helper.make_node("Identity", ["output_value"], ["output_policy"]))
    graph.output[0].name = "output_policy"


CHANGES = {
    "good": lambda graph: None,
    "one-row": lambda graph: fix_batch(graph, 1),
    "four-rows": lambda graph: fix_batch(graph, 4),
    "other-input": lambda graph: rename(graph, "input2", "hands"),
    "other-output": lambda graph: rename(graph, "output_value", "wdl"),
    "more-planes": lambda graph: setattr(sizes(graph.input[1])[1], "dim_value", 119),
    "half": lambda graph: setattr(graph.input[0].type.tensor_type, "elem_type", 10),
    "operator": lambda graph: setattr(graph.node[-1], "op_type", "Fancy"),
    "loose-output": lambda graph: graph.node.pop(),
    "no-sigmoid": without_sigmoid,
    "short-policy": with_short_policy,
    "diverged": lambda graph: fill(graph.initializer[-1], np.nan),
}

for name, change in CHANGES.items():
    model = residual_net(1, 8)
    change(model.graph)
    onnx.save(model, f"{name}.onnx")
onnx.save(residual_net(1, 8), "outside.onnx", save_as_external_data=True, location="weights")
Path("cut.onnx").write_bytes(Path("good.onnx").read_bytes()[:5000])
Path("empty.onnx").touch()
