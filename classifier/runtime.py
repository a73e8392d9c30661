"""Runs a model's ONNX members. No other module imports onnxruntime."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError, Message
from numpy.typing import NDArray

from classifier.model import Model
from classifier.odds import Array
from streamer.errors import InputError

# The official builds send telemetry unless this is set before the import.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

OUTPUT = "p"
_DOMAINS = {"": "", "ai.onnx": "", "ai.onnx.ml": "ai.onnx.ml"}


class Session:
    """One member: float32 (windows, columns) in, and an output ``p`` of (windows,).

    Raises ValueError for a graph that is broken or not self-contained.
    """

    def __init__(self, graph: bytes) -> None:
        check_graph(graph)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.add_session_config_entry("session.inter_op.allow_spinning", "0")
        options.add_session_config_entry("session.load_model_format", "ONNX")
        try:
            self._session = onnxruntime.InferenceSession(
                graph, options, providers=["CPUExecutionProvider"], enable_fallback=False
            )
            self._input = self._session.get_inputs()[0].name
        except Exception as error:  # onnxruntime's errors share no narrower base.
            raise ValueError(f"onnxruntime cannot load it ({error})") from error

    def __call__(self, values: NDArray[np.floating[Any]]) -> Array:
        """Return the probability of the positive class for each row."""
        try:
            (p,) = self._session.run([OUTPUT], {self._input: np.ascontiguousarray(values, np.float32)})
        except Exception as error:
            raise ValueError(f"onnxruntime cannot run it ({error})") from error
        if not isinstance(p, np.ndarray) or p.shape != (len(values),) or p.dtype.kind != "f":
            raise ValueError(f"its output {OUTPUT} is not one number a window")
        return p.astype(np.float64)


class Ensemble:
    """All of a model's members."""

    def __init__(self, model: Model) -> None:
        self._members = []
        for voter, member in zip(model.rule.voting.voters, model.members, strict=True):
            try:
                session, columns = Session(member.graph.data), np.array(member.columns, dtype=np.intp)
                session(np.zeros((1, len(columns))))
            except ValueError as error:
                raise InputError(
                    f"{model.origin} is refused for its member {voter.name}: {error}. "
                    "Copy the file again, or make one with `eegwatch train`."
                ) from error
            self._members.append((session, columns))

    def __call__(self, features: NDArray[np.floating[Any]]) -> Array:
        """Return (windows, members) probabilities for (windows, features)."""
        p = np.column_stack([session(features[:, columns]) for session, columns in self._members])
        # A member that overflows on a wild window has no opinion of it.
        return np.where(np.isfinite(p), p, 0.5).clip(0, 1)


def check_graph(graph: bytes) -> None:
    """Raise ValueError unless the graph holds only standard operators that end, and all its own data."""
    try:
        model = onnx.ModelProto.FromString(graph)
    except DecodeError as error:
        raise ValueError("it is not ONNX") from error
    for part in _parts(model):
        if isinstance(part, onnx.FunctionProto):
            raise ValueError("it defines operators of its own")
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise ValueError("it refers to data in another file")
        if isinstance(part, onnx.NodeProto):
            name = part.op_type
            standard = part.domain in _DOMAINS and isinstance(name, str)
            if not standard or name == "Loop" or not onnx.defs.has(name, _DOMAINS[part.domain]):
                raise ValueError(f"it uses the operator {name}, which is not allowed")


def _parts(message: Message) -> Iterator[Message]:
    # Walks every field, since tensors and graphs also nest in attributes and sparse initialisers.
    yield message
    for field, value in message.ListFields():
        if field.message_type is not None:
            for child in [value] if isinstance(value, Message) else value:
                yield from _parts(child)
