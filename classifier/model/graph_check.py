"""Accepts only the ONNX that our exporter writes, so that a model from a stranger is safe to run.

onnxruntime trusts its graph: an integer division or a tree with a circle in it ends the process. So every
field, operator, attribute, type and shape is checked here first, in Python.

The operators are Abs, Add, Cast, Clip, Concat, Div, Exp, Gather, Gemm, Greater, Identity, MatMul, Max, Mul,
ReduceMean, ReduceSum, Reshape, Sigmoid, Sub, TopK and TreeEnsembleClassifier, at opset 17 and ai.onnx.ml 3.
Arithmetic is on floating-point numbers only, and each constant is used once. A model may have 20,000
operators, compute 4,194,304 numbers for a window, and have trees 512 levels deep.
"""

import math
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError, Message  # type: ignore[import-untyped, unused-ignore]
from onnx import AttributeProto, TensorProto, helper

from classifier.model.operators import FLOATS, OPERATORS, ROWS, Operand, require

OPSETS = {"": 17, "ai.onnx.ml": 3}
IR_VERSION = 8
OUTPUT = "p"
MAX_OPERATORS = 20_000
MAX_VALUES = 2**22
"""The numbers that a model may compute for one window, over all the operators of all its members."""

_DTYPES: dict[int, str] = {TensorProto.FLOAT: "<f4", TensorProto.DOUBLE: "<f8", TensorProto.INT64: "<i8"}
_ATTRIBUTE_FIELDS = {
    AttributeProto.INT: "i",
    AttributeProto.INTS: "ints",
    AttributeProto.FLOATS: "floats",
    AttributeProto.STRING: "s",
    AttributeProto.STRINGS: "strings",
}


def check_graph(data: bytes, width: int) -> tuple[onnx.GraphProto, int]:
    """Return a member's graph, and how many numbers it computes for a window of ``width`` features.

    Raises ValueError, saying what is wrong with it.
    """
    try:
        model: onnx.ModelProto = onnx.ModelProto.FromString(data)
    except DecodeError as error:
        raise ValueError("it is not ONNX") from error
    model.DiscardUnknownFields()
    graph = model.graph
    require(not model.functions, "it defines operators of its own")
    _only(model, "ir_version", "opset_import", "graph", "producer_name", "producer_version")
    _only(graph, "name", "node", "initializer", "input", "output")
    versions = all(OPSETS.get(each.domain) == each.version for each in model.opset_import)
    require(versions, "it uses other versions of the ONNX operators")
    outputs = [each.name for each in graph.output]
    require(
        len(graph.input) == 1 and outputs == [OUTPUT], f"it does not have one input and the output {OUTPUT}"
    )
    require(len(graph.node) <= MAX_OPERATORS, f"it has over {MAX_OPERATORS:,} operators")
    require(len(graph.initializer) <= 3 * len(graph.node), "it has constants that it does not use")

    known: dict[str, Operand] = {}
    values = width
    _define(known, graph.input[0].name, Operand(TensorProto.FLOAT, (ROWS, width)))
    for tensor in graph.initializer:
        _define(known, tensor.name, _constant(tensor))
    used: set[str] = set()
    for node in graph.node:
        for name in node.input:
            require(name in known, "an operator uses a value that nothing before it gives")
            # A large matrix could otherwise be multiplied thousands of times for each window.
            require(known[name].per_window or name not in used, "it uses a constant twice")
            used.add(name)
        results = _apply(node, [known[name] for name in node.input])
        require(len(results) == len(node.output), f"its {node.op_type} has the wrong number of outputs")
        for name, result in zip(node.output, results, strict=True):
            _define(known, name, result)
            values += math.prod(result.shape[1:]) if result.per_window else 0
        require(values <= MAX_VALUES, f"it computes over {MAX_VALUES:,} numbers for a window")
    gives = known.get(OUTPUT) == Operand(TensorProto.FLOAT, (ROWS,))
    require(gives, f"its output {OUTPUT} is not one number a window")
    return graph, values


def _only(message: Message, *allowed: str) -> None:
    for field, _ in message.ListFields():
        require(field.name in allowed, f"it has the ONNX field {field.name}, which eegwatch never writes")


def _define(known: dict[str, Operand], name: str, operand: Operand) -> None:
    require(isinstance(name, str) and name != "" and name not in known, "its values lack names of their own")
    known[name] = operand


def _constant(tensor: TensorProto) -> Operand:
    require(not tensor.external_data and not tensor.data_location, "it refers to data in another file")
    _only(tensor, "name", "dims", "data_type", "raw_data")
    require(tensor.data_type in _DTYPES, "it has a constant of a type that eegwatch never writes")
    shape, dtype, raw = tuple(tensor.dims), np.dtype(_DTYPES[tensor.data_type]), tensor.raw_data
    whole = len(shape) <= 2 and min(shape, default=1) > 0 and math.prod(shape) * dtype.itemsize == len(raw)
    require(whole, "it has a constant that does not fill its shape")
    if tensor.data_type in FLOATS:
        return Operand(tensor.data_type, shape)
    integers = np.frombuffer(raw, dtype)
    return Operand(tensor.data_type, shape, (int(integers.min()), int(integers.max())))


def _apply(node: onnx.NodeProto, inputs: list[Operand]) -> list[Operand]:
    """Return the operator's results, as far as they are known without running it."""
    name = node.op_type
    operator = OPERATORS.get(name)
    if operator is None or node.domain != operator.domain:
        raise ValueError(f"it uses the operator {name[:40]!s}, which is not allowed")
    _only(node, "name", "op_type", "domain", "input", "output", "attribute")
    require(isinstance(node.name, str), f"the name of its {name} is not text")
    attributes: dict[str, Any] = {}
    for each in node.attribute:
        expected = operator.attributes.get(each.name) == each.type and each.name not in attributes
        require(expected, f"its {name} has the attribute {each.name[:40]!s} in a form that is not allowed")
        _only(each, "name", "type", _ATTRIBUTE_FIELDS[each.type])
        attributes[each.name] = helper.get_attribute_value(each)
    require(operator.inputs in (None, len(inputs)), f"its {name} has the wrong number of inputs")
    try:
        return operator.results(inputs, attributes)
    except ValueError as error:
        raise ValueError(f"its {name} {error}") from error
