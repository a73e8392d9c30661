import hashlib
import io
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import onnx
import pytest
from msgspec.structs import replace

from classifier.judge import Judge
from classifier.model import archive
from classifier.model.archive import Graph
from classifier.model.file import load_model, save_model
from classifier.model.schema import Model
from streamer.errors import InputError
from streamer.source import SourceInfo
from tests.classifier import toy


def rewritten(tmp_path, change):
    """Return the path of the toy model after ``change(manifest, files)``."""
    with zipfile.ZipFile(io.BytesIO(archive.pack(toy.model()))) as source:
        files = {name: source.read(name) for name in source.namelist()}
    manifest = json.loads(files.pop("manifest.json"))
    change(manifest, files)
    path = tmp_path / "changed.model"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name, data in {"manifest.json": json.dumps(manifest), **files}.items():
            target.writestr(name, data)
    return path


def test_a_saved_model_judges_alike_and_saves_to_the_same_bytes(tmp_path):
    save_model(toy.model(), tmp_path / "a.model")
    loaded = load_model(tmp_path / "a.model")
    save_model(loaded, tmp_path / "b.model")
    assert (tmp_path / "a.model").read_bytes() == (tmp_path / "b.model").read_bytes()
    assert loaded.summary == toy.model().summary
    assert loaded.summary.sha256 == hashlib.sha256((tmp_path / "a.model").read_bytes()).hexdigest()
    assert replace(loaded, name="other").summary.sha256 != loaded.summary.sha256
    assert "simulated" in loaded.summary.cohort
    values = toy.features(0.3, 0)
    assert toy.decisions(values, loaded)[-1].p == pytest.approx(toy.decisions(values)[-1].p, abs=1e-6)


def test_a_model_knows_its_training_recordings():
    sources = [
        SourceInfo(name="x", sfreq=1, channels=(), fingerprint=each) for each in ("known", "new", None)
    ]
    assert [toy.model().trained_on(info) for info in sources] == [True, False, False]


def test_reading_a_model_imports_nothing_heavy():
    script = (
        "import sys; from classifier.model.file import load_model; load_model().summary; "
        "print(*{'onnxruntime', 'onnx', 'sklearn', 'river', 'numba'} & set(sys.modules), end='')"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == b""


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "m.model"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"m\.model cannot be written: No space"):
        save_model(toy.model(), path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("content", [None, b"", b"not a zip", "folder"])
def test_what_is_no_model_file_is_refused_by_name(tmp_path, content):
    path = tmp_path / "thing.model"
    if content == "folder":
        path.mkdir()
    elif content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=r"thing\.model"):
        load_model(path)


def test_every_cut_and_flipped_byte_is_refused_or_harmless():
    whole, rng = archive.pack(toy.model()), np.random.default_rng(0)
    for end in rng.integers(len(whole), size=30):
        with pytest.raises(InputError, match="cut is damaged"):
            archive.unpack(whole[:end], Model, "cut")
    for place in [*rng.integers(len(whole), size=100), *range(len(whole) - 200, len(whole))]:
        damaged = bytearray(whole)
        damaged[place] ^= 0x55
        try:
            model = archive.unpack(bytes(damaged), Model, "flipped")
        except InputError:
            continue
        assert archive.pack(model) == whole


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m, f: m.update(format=4, novelty=1), "format 4.*Upgrade"),
        (lambda m, f: m["model"].pop("rule"), "rule"),
        (lambda m, f: f.pop("members/0.onnx"), "lacks members/0.onnx"),
        (lambda m, f: m["model"]["rule"]["centre"].update(file="../outside"), "lacks ../outside"),
        (lambda m, f: m["model"]["rule"]["centre"].update(shape=[10**12]), "finite numbers"),
        (lambda m, f: m["model"]["rule"].update(scale=m["model"]["rule"]["centre"]), "twice"),
        (lambda m, f: f.update({m["model"]["rule"]["scale"]["file"]: bytes(320)}), "positive"),
        (lambda m, f: m["model"]["members"][0].update(columns=[80]), "features that the model lacks"),
        (lambda m, f: m["model"]["spec"].update(window_s=1e9), "window_s"),
        (lambda m, f: f.update({str(i): b"" for i in range(5000)}), "4096 parts"),
    ],
)
def test_a_file_that_does_not_hold_together_is_refused_with_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=rf"changed\.model.*{cause}"):
        load_model(rewritten(tmp_path, change))


def test_an_oversized_file_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to 8 MB"):
        load_model(rewritten(tmp_path, lambda m, f: f.update(filler=bytes(8 * 2**20))))
    (tmp_path / "big.model").write_bytes(bytes(2**20 + 1))
    with pytest.raises(InputError, match="over 1 MB"):
        load_model(tmp_path / "big.model")


def external(graph):
    onnx.external_data_helper.set_external_data(graph.graph.initializer[0], "weights.bin")


def nested(graph):
    inner = toy.linear(np.ones(40))
    external(inner)
    graph.graph.node.append(onnx.helper.make_node("If", ["z"], ["y"], then_branch=inner.graph))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (external, "another file"),
        (nested, "operator If"),
        (lambda g: setattr(g.graph.node[1], "domain", "com.microsoft"), "operator Sigmoid"),
        (lambda g: setattr(g.graph.node[1], "op_type", "Loop"), "operator Loop"),
        (lambda g: setattr(g.graph.node[1], "op_type", "Custom"), "operator Custom"),
        (lambda g: g.functions.add(name="f"), "operators of its own"),
        (lambda g: g.graph.initializer[0].dims.append(2), "does not fill its shape"),
    ],
)
def test_a_member_that_is_not_self_contained_is_neither_saved_nor_run(tmp_path, spoil, cause):
    graph = toy.linear(np.ones(40))
    spoil(graph)
    first, second = toy.model().members
    model = replace(toy.model(), members=(first, replace(second, graph=Graph(graph.SerializeToString()))))
    with pytest.raises(InputError, match=cause):
        save_model(model, tmp_path / "bad.model")
    assert not list(tmp_path.iterdir())
    (tmp_path / "bad.model").write_bytes(archive.pack(model))
    with pytest.raises(InputError, match=rf"bad\.model is refused for its classifier second.*{cause}"):
        Judge(load_model(tmp_path / "bad.model"))
