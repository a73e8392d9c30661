"""A model from a stranger is refused before onnxruntime sees it. test_to_onnx shows that ours pass."""

import numpy as np
import pytest
from onnx import TensorProto, helper, numpy_helper

from classifier.model import runtime
from classifier.model.graph_check import check_graph
from classifier.model.runtime import JoinedGraphs
from classifier.training.onnx_graph import GraphBuilder


def built(body):
    graph = GraphBuilder(3)
    return graph.serialise(graph.op("ReduceMean", body(graph, graph.input), axes=[1]))


def doubling(graph, x):
    for _ in range(40):
        x = graph.op("Concat", x, x, axis=1)
    return x


def one_matrix_twice(graph, x):
    matrix = graph.compact(np.eye(3))
    return graph.op("MatMul", graph.op("MatMul", x, matrix), matrix)


def chain(graph, x):
    for _ in range(20_000):
        x = graph.op("Abs", x)
    return x


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda g, x: g.op("Div", [-(2**63)], [-1]), "Div is not given floating-point"),
        (lambda g, x: g.op("Mod", [-(2**63)], [-1]), "operator Mod"),
        (lambda g, x: g.op("Cast", x, to=TensorProto.INT64), "integers"),
        (lambda g, x: g.op("ConstantOfShape", [2**40]), "operator ConstantOfShape"),
        (lambda g, x: g.op("Add", np.ones((50_000, 1)), np.ones(50_000)), "Add is not in the form"),
        (lambda g, x: g.op("Add", x, np.ones((7, 1))), "Add is not in the form"),
        (lambda g, x: g.op("Add", x, np.ones(4)), "different sizes"),
        (lambda g, x: g.op("Gather", x, [3], axis=1), "outside"),
        (lambda g, x: g.op("Gather", np.ones(2), g.op("TopK", x, [1])), "outside"),
        (lambda g, x: g.op("TopK", x, [2**40]), "more values"),
        (lambda g, x: g.op("Reshape", x, [-1]), "Reshape is not in the form"),
        (lambda g, x: g.op("Concat", x, x, axis=0), "Concat is not in the form"),
        (lambda g, x: g.op("Concat", axis=1), "Concat is not given"),
        (lambda g, x: g.op("Abs", x, novel=1), "attribute novel"),
        (lambda g, x: g.op("Abs", x, x), "number of inputs"),
        (lambda g, x: g.op("Abs", "later"), "nothing before it"),
        (lambda g, x: g.op("Add", x, np.float16(1)), "constant of a type"),
        (doubling, "numbers for a window"),
        (one_matrix_twice, "constant twice"),
        (chain, "20,000 operators"),
    ],
)
def test_what_the_exporter_would_not_write_is_refused(body, cause):
    with pytest.raises(ValueError, match=cause):
        check_graph(built(body), 3)


def tree(depth=2, **changes):
    """Return a graph of one tree in which each branch has a leaf on its true side, and the last has two."""
    count = 2 * depth + 1
    branch = [i % 2 == 0 and i < count - 1 for i in range(count)]
    leaves = [i for i in range(count) if not branch[i]]
    lists = {
        "nodes_treeids": [0] * count,
        "nodes_nodeids": list(range(count)),
        "nodes_featureids": [0] * count,
        "nodes_truenodeids": [(i + 1) * branch[i] for i in range(count)],
        "nodes_falsenodeids": [(i + 2) * branch[i] for i in range(count)],
        "nodes_missing_value_tracks_true": [0] * count,
        "nodes_values": [float(i) for i in range(count)],
        "nodes_hitrates": [1.0] * count,
        "nodes_modes": ["BRANCH_LEQ" if each else "LEAF" for each in branch],
        "class_treeids": [0] * len(leaves),
        "class_nodeids": leaves,
        "class_ids": [0] * len(leaves),
        "class_weights": [i / count for i in leaves],
        "classlabels_int64s": [0, 1],
        "post_transform": "NONE",
    }
    nodes = [
        helper.make_node(
            "TreeEnsembleClassifier", ["x"], ["y", "both"], domain="ai.onnx.ml", **lists | changes
        ),
        helper.make_node("MatMul", ["both", "second"], ["p"]),
    ]
    ends = [[helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, 3])] for name in ("x", "p")]
    graph = helper.make_graph(nodes, "tree", *ends, [numpy_helper.from_array(np.float32([0, 1]), "second")])
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)]).SerializeToString()


def run(graph, rows):
    return JoinedGraphs([(graph, range(3))], 3)(rows)[:, 0]


def test_the_deepest_tree_that_is_allowed_runs():
    assert run(tree(512), np.array([[-1.0, 0, 0], [1e6, 0, 0]])) == pytest.approx([1 / 1025, 1024 / 1025])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"depth": 513}, "levels deep"),
        ({"nodes_falsenodeids": [2, 0, 0, 0, 0]}, "do not form trees"),
        ({"nodes_falsenodeids": [2, 0, 2**62, 0, 0]}, "do not form trees"),
        ({"nodes_truenodeids": [2, 0, 3, 0, 0]}, "do not form trees"),
        ({"nodes_featureids": [-1, 0, 0, 0, 0]}, "feature"),
        ({"nodes_featureids": [3, 0, 0, 0, 0]}, "feature"),
        ({"nodes_treeids": [0, 0, 0, 0, 9]}, "in order"),
        ({"nodes_values": [0.0]}, "different lengths"),
        ({"class_ids": [0, 0, 2**40]}, "two classes"),
        ({"class_nodeids": [1, 3, 0]}, "leaves"),
    ],
)
def test_lists_that_are_not_trees_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        check_graph(tree(**changes), 3)


def test_a_flipped_byte_is_refused_or_runs():
    rng, ran = np.random.default_rng(0), 0
    for whole in tree(), built(lambda g, x: g.op("Gather", np.ones(3), g.op("TopK", x, [2]))):
        for _ in range(400):
            damaged = bytearray(whole)
            damaged[rng.integers(len(whole))] ^= 1 << rng.integers(8)
            try:
                runner = JoinedGraphs([(bytes(damaged), range(3))], 3)
            except ValueError:
                continue
            assert runner(np.ones((2, 3))).shape == (2, 1)
            ran += 1
    assert 0 < ran < 400


def test_many_windows_are_run_in_batches_with_the_same_result(monkeypatch):
    graph, rows = built(lambda g, x: g.op("Sigmoid", x)), np.random.default_rng(0).standard_normal((11, 3))
    monkeypatch.setattr(runtime, "_BATCH_VALUES", 4 * check_graph(graph, 3)[1])
    assert run(graph, rows) == pytest.approx((1 / (1 + np.exp(-rows))).mean(axis=1), abs=1e-6)
