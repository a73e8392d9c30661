"""The ONNX operators that a member may use, each in the one form in which our exporter writes it."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from onnx import AttributeProto, TensorProto

from classifier.model import trees

ROWS = -1
"""In a shape, the number of windows."""
FLOATS = TensorProto.FLOAT, TensorProto.DOUBLE

Attributes: TypeAlias = dict[str, Any]


class Operand(NamedTuple):
    """What is known of a value before the graph runs."""

    dtype: int
    shape: tuple[int, ...]
    bounds: tuple[int, int] | None = None
    """The least and greatest of an array of integers."""

    @property
    def per_window(self) -> bool:
        return self.shape[:1] == (ROWS,)


class Operator(NamedTuple):
    """An allowed ONNX operator: its inputs, its attributes, and how to work out its results' shapes."""

    inputs: int | None
    """How many it takes. None for any number."""
    results: Callable[[list[Operand], Attributes], list[Operand]]
    """Raises ValueError for inputs or attributes that the exporter would not give it."""
    attributes: dict[str, int] = {}
    domain: str = ""


def require(holds: object, problem: str = "is not in the form that eegwatch writes") -> None:
    if not holds:
        raise ValueError(problem)


def _float_type(*operands: Operand) -> int:
    dtypes = {each.dtype for each in operands}
    require(len(dtypes) == 1 and dtypes <= set(FLOATS), "is not given floating-point numbers of one type")
    return dtypes.pop()


def _columns(table: Operand) -> int:
    """Return the width of floating-point (windows, columns)."""
    _float_type(table)
    require(table.per_window and len(table.shape) == 2)
    return table.shape[1]


def _integer(operand: Operand) -> int:
    """Return the value of a constant such as an axis or a count."""
    require(operand.shape == (1,) and operand.bounds)
    return operand.bounds[0] if operand.bounds else 0


def _elementwise(inputs: list[Operand], _: Attributes) -> list[Operand]:
    dtype = _float_type(*inputs)
    ranks = {len(each.shape) for each in inputs if each.per_window}
    # A constant of lower rank can only be repeated for each window, and never multiplies their number.
    require(len(ranks) == 1 and all(each.per_window or len(each.shape) < max(ranks) for each in inputs))
    if ranks == {1}:
        return [Operand(dtype, (ROWS,))]
    widths = {each.shape[-1] for each in inputs if each.shape} - {1}
    require(len(widths) <= 1, "joins values of different sizes")
    return [Operand(dtype, (ROWS, max(widths, default=1)))]


def _greater(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    return [Operand(TensorProto.BOOL, _elementwise(inputs, attributes)[0].shape)]


def _clip(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    require(inputs[1].shape == inputs[2].shape == ())
    return _elementwise(inputs, attributes)


def _cast(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    (value,), to = inputs, attributes.get("to", 0)
    require(to in FLOATS and value.dtype in (*FLOATS, TensorProto.BOOL), "converts to or from integers")
    require(value.per_window or (value.dtype, to) == FLOATS)
    return [Operand(to, value.shape)]


def _identity(inputs: list[Operand], _: Attributes) -> list[Operand]:
    require(inputs[0].per_window)
    return inputs


def _product(inputs: list[Operand], _: Attributes) -> list[Operand]:
    table, matrix = inputs
    require(matrix.shape[:1] == (_columns(table),), "multiplies matrices that do not fit")
    return [Operand(_float_type(*inputs), (ROWS, *matrix.shape[1:]))]


def _linear(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    table, weights, offset = inputs
    require(attributes == {"transB": 1} and (weights.shape, offset.shape) == ((1, _columns(table)), (1,)))
    return [Operand(_float_type(*inputs), (ROWS, 1))]


def _gather(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    source, places = inputs
    if attributes == {"axis": 1}:
        require(len(places.shape) == 1 and not places.per_window)
        count, shape = _columns(source), (ROWS, *places.shape)
    else:
        require(not attributes and len(source.shape) == 1 and places.per_window)
        count, shape = source.shape[0], places.shape
    require(places.bounds and 0 <= places.bounds[0] <= places.bounds[1] < count, "reaches outside its input")
    return [Operand(_float_type(source), shape)]


def _largest(inputs: list[Operand], _: Attributes) -> list[Operand]:
    width, count = _columns(inputs[0]), _integer(inputs[1])
    require(0 < count <= width, "asks for more values than there are")
    return [
        Operand(inputs[0].dtype, (ROWS, count)),
        Operand(TensorProto.INT64, (ROWS, count), (0, width - 1)),
    ]


def _concat(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    require(attributes == {"axis": 1})
    return [Operand(_float_type(*inputs), (ROWS, sum(map(_columns, inputs))))]


def _sum(inputs: list[Operand], _: Attributes) -> list[Operand]:
    require(_columns(inputs[0]) and _integer(inputs[1]) == 1)
    return [Operand(inputs[0].dtype, (ROWS, 1))]


def _mean(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    require(_columns(inputs[0]) and attributes == {"axes": [1]})
    return [Operand(inputs[0].dtype, (ROWS, 1))]


def _flatten(inputs: list[Operand], _: Attributes) -> list[Operand]:
    require(_columns(inputs[0]) == 1 and _integer(inputs[1]) == -1)
    return [Operand(inputs[0].dtype, (ROWS,))]


def _trees(inputs: list[Operand], attributes: Attributes) -> list[Operand]:
    require(inputs[0].dtype == TensorProto.FLOAT)
    trees.check_trees(attributes, _columns(inputs[0]))
    return [Operand(TensorProto.INT64, (ROWS,)), Operand(TensorProto.FLOAT, (ROWS, 2))]


OPERATORS = {
    **dict.fromkeys(("Abs", "Exp", "Sigmoid"), Operator(1, _elementwise)),
    **dict.fromkeys(("Add", "Sub", "Mul", "Div", "Max"), Operator(2, _elementwise)),
    "Greater": Operator(2, _greater),
    "Clip": Operator(3, _clip),
    "Cast": Operator(1, _cast, {"to": AttributeProto.INT}),
    "Identity": Operator(1, _identity),
    "MatMul": Operator(2, _product),
    "Gemm": Operator(3, _linear, {"transB": AttributeProto.INT}),
    "Gather": Operator(2, _gather, {"axis": AttributeProto.INT}),
    "TopK": Operator(2, _largest),
    "Concat": Operator(None, _concat, {"axis": AttributeProto.INT}),
    "ReduceSum": Operator(2, _sum),
    "ReduceMean": Operator(1, _mean, {"axes": AttributeProto.INTS}),
    "Reshape": Operator(2, _flatten),
    "TreeEnsembleClassifier": Operator(1, _trees, trees.ATTRIBUTES, "ai.onnx.ml"),
}
