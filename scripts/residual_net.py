#!/usr/bin/env python3
"""Writes a residual network of seeded noise in dlshogi's ONNX form, to test and time `deep`."""

import argparse

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


class Graph:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[TensorProto] = []

    def noise(self, shape: list[int], spread: float, mean: float = 0) -> str:
        values = self.random.uniform(mean - spread, mean + spread, shape).astype(np.float32)
        self.weights.append(numpy_helper.from_array(values, f"weights{len(self.weights)}"))
        return str(self.weights[-1].name)

    def apply(self, operator: str, inputs: list[str], output: str = "") -> str:
        output = output or f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output]))
        return output

    def convolve(self, x: str, inputs: int, outputs: int, size: int) -> str:
        kernel = self.noise([outputs, inputs, size, size], (3 / inputs) ** 0.5 / size)
        output = self.apply("Conv", [x, kernel])
        self.nodes[-1].attribute.append(helper.make_attribute("pads", [size // 2] * 4))
        return output

    def normalize(self, x: str, channels: int) -> str:
        statistics = [self.noise([channels], 0.2, mean) for mean in (0.8, 0, 0, 1)]
        return self.apply("BatchNormalization", [x, *statistics])

    def swish(self, x: str) -> str:
        return self.apply("Mul", [x, self.apply("Sigmoid", [x])])

    def dense(self, x: str, inputs: int, outputs: int) -> str:
        matrix = self.noise([inputs, outputs], (3 / inputs) ** 0.5)
        return self.apply("Gemm", [x, matrix, self.noise([outputs], 0.2)])


def residual_net(blocks: int, channels: int, seed: int = 1) -> onnx.ModelProto:
    g = Graph(seed)
    stem = [g.convolve("input1", 62, channels, 3), g.convolve("input2", 57, channels, 1)]
    x = g.swish(g.normalize(g.apply("Add", stem), channels))
    for _ in range(blocks):
        inner = g.swish(g.normalize(g.convolve(x, channels, channels, 3), channels))
        inner = g.normalize(g.convolve(inner, channels, channels, 3), channels)
        x = g.apply("Relu", [g.apply("Add", [x, inner])])
    policy = g.apply("Flatten", [g.convolve(x, channels, 27, 1)])
    g.apply("Add", [policy, g.noise([27 * 81], 0.5)], "output_policy")
    value = g.apply("Flatten", [g.swish(g.normalize(g.convolve(x, channels, 27, 1), 27))])
    value = g.dense(g.apply("Relu", [g.dense(value, 27 * 81, channels)]), channels, 1)
    g.apply("Sigmoid", [value], "output_value")

    def end(name: str, *shape: int) -> onnx.ValueInfoProto:
        return helper.make_tensor_value_info(name, TensorProto.FLOAT, ["batch_size", *shape])

    inputs = [end("input1", 62, 9, 9), end("input2", 57, 9, 9)]
    outputs = [end("output_policy", 27 * 81), end("output_value", 1)]
    graph = helper.make_graph(g.nodes, "residual", inputs, outputs, g.weights)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("blocks", type=int)
    parser.add_argument("channels", type=int)
    parser.add_argument("out")
    arguments = parser.parse_args()
    onnx.save(residual_net(arguments.blocks, arguments.channels), arguments.out)
