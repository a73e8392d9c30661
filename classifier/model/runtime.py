"""Runs a model's ONNX members. No other module imports onnxruntime."""

import os
from collections.abc import Sequence

import numpy as np
import onnx
from onnx import compose, helper, numpy_helper

from classifier.decision.log_odds import FeatureRows
from classifier.model.graph_check import IR_VERSION, MAX_OPERATORS, MAX_VALUES, OPSETS, OUTPUT, check_graph
from classifier.model.schema import Model
from streamer.errors import InputError
from streamer.source import Floats

# The official builds send telemetry unless this is set before the import.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

_BATCH_VALUES = 8 * MAX_VALUES
"""Windows are run in batches that compute no more numbers than this, which bounds the memory."""


class JoinedGraphs:
    """Checked members as one graph, since a call to onnxruntime costs more than a small member does.

    Each of ``members`` is a graph and the columns that it takes. Raises ValueError for one that is refused.
    """

    def __init__(self, members: Sequence[tuple[bytes, Sequence[int]]], width: int) -> None:
        joined, values = _join(members, width)
        self._count, self._batch = len(members), _BATCH_VALUES // values
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.add_session_config_entry("session.inter_op.allow_spinning", "0")
        options.add_session_config_entry("session.load_model_format", "ONNX")
        try:
            self._session = onnxruntime.InferenceSession(
                joined, options, providers=["CPUExecutionProvider"], enable_fallback=False
            )
        except Exception as error:  # onnxruntime's errors share no narrower base.
            raise ValueError(f"onnxruntime cannot load it ({error})") from error

    def __call__(self, features: FeatureRows) -> Floats:
        """Return (windows, members) probabilities of the positive class."""
        if len(features) > self._batch:
            return np.vstack(
                [self(features[i : i + self._batch]) for i in range(0, len(features), self._batch)]
            )
        try:
            (p,) = self._session.run([OUTPUT], {"frames": np.ascontiguousarray(features, np.float32)})
        except Exception as error:
            raise ValueError(f"onnxruntime cannot run it ({error})") from error
        return np.asarray(p, dtype=np.float64).reshape(self._count, -1).T


class Ensemble:
    """All of a model's members, behind its site normalisation if it has one."""

    def __init__(self, model: Model) -> None:
        self._shift = model.site.offset * model.rule.scale if model.site else None
        self._count, centre = len(model.members), model.rule.centre
        try:
            self._joined = JoinedGraphs(
                [(each.graph.data, each.columns) for each in model.members], len(centre)
            )
            self._joined(centre[None])
        except ValueError as error:
            raise InputError(
                f"{model.origin} is refused for {_blame(model) or f'its classifiers: {error}'}. "
                "Copy the file again, or make one with `eegwatch train`."
            ) from error

    def __call__(self, features: FeatureRows) -> Floats:
        """Return (windows, members) probabilities for (windows, features)."""
        if not len(features):
            return np.empty((0, self._count))
        p = self._joined(features if self._shift is None else features - self._shift)
        if not 0 <= p.min() <= p.max() <= 1:
            # A member that overflows on a wild window has no opinion of it.
            p = np.where(np.isfinite(p), p, 0.5).clip(0, 1)
        return p


def _join(members: Sequence[tuple[bytes, Sequence[int]]], width: int) -> tuple[bytes, int]:
    """Return one graph that gives the members' outputs end to end, and its numbers for a window."""
    joined = helper.make_graph(
        [],
        "ensemble",
        [helper.make_tensor_value_info("frames", onnx.TensorProto.FLOAT, [None, width])],
        [helper.make_tensor_value_info(OUTPUT, onnx.TensorProto.FLOAT, [None])],
    )
    values = 0
    for i, (data, columns) in enumerate(members):
        graph, own = check_graph(data, len(columns))
        values += own
        if values > MAX_VALUES or len(joined.node) + len(graph.node) > MAX_OPERATORS:
            raise ValueError(f"they exceed {MAX_OPERATORS:,} operators or {MAX_VALUES:,} numbers a window")
        compose.add_prefix_graph(graph, f"{i}/", inplace=True)
        joined.initializer.append(numpy_helper.from_array(np.array(columns, np.int64), f"columns{i}"))
        joined.initializer.extend(graph.initializer)
        joined.node.append(
            helper.make_node("Gather", ["frames", f"columns{i}"], [graph.input[0].name], axis=1)
        )
        joined.node.extend(graph.node)
    outputs = [f"{i}/{OUTPUT}" for i in range(len(members))]
    joined.node.append(helper.make_node("Concat", outputs, [OUTPUT], axis=0))
    imports = [helper.make_opsetid(domain, version) for domain, version in OPSETS.items()]
    model = helper.make_model(joined, opset_imports=imports, ir_version=IR_VERSION)
    return bytes(model.SerializeToString()), values


def _blame(model: Model) -> str | None:
    """Return the first member that the check refuses alone, and why."""
    for voter, member in zip(model.rule.voting.voters, model.members, strict=True):
        try:
            check_graph(member.graph.data, len(member.columns))
        except ValueError as error:
            return f"its classifier {voter.name}: {error}"
    return None
