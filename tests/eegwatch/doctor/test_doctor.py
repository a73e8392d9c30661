import json
import os
import socket
from importlib.metadata import version
from pathlib import Path

import pytest
from typer.testing import CliRunner

from eegwatch.cli import app
from eegwatch.doctor import checks
from tests.system.commands import eegwatch


@pytest.fixture
def broken_liblsl(tmp_path):
    (tmp_path / "broken.so").write_text("This is no library.")
    return {"PYLSL_LIB": str(tmp_path / "broken.so")}


def test_a_sound_machine_passes_every_check(tmp_path):
    result = CliRunner().invoke(app, ["doctor", "--json", "--out", str(tmp_path / "not" / "yet")])
    report = json.loads(result.stdout)
    assert result.exit_code == 0, report
    found = {check["name"]: check["status"] for check in report["checks"]}
    assert [found[name] for name in ("libraries", "liblsl", "LSL settings", "kernel cache")] == ["ok"] * 4
    assert report["versions"]["numba"] == version("numba")
    assert not list(tmp_path.iterdir())


def test_each_fault_is_named_and_hides_no_other(tmp_path, monkeypatch, broken_liblsl):
    (tmp_path / "numpy.py").write_text("import os; os._exit(9)")
    (tmp_path / "lab.cfg").write_text("# ours")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    variables = {"LSLAPICFG": str(tmp_path / "lab.cfg")}
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        monkeypatch.setattr(checks, "_SERVICE_PORTS", {port: "the page"})
        result = CliRunner().invoke(app, ["doctor", "--out", str(tmp_path / "lab.cfg")], env=variables)
    said = " ".join(result.stdout.split())
    assert result.exit_code == 1
    for words in (
        "failed libraries While importing numpy: exit status 9",
        "failed LSL settings Line 1 of the LSL settings in ~",
        f"In use: {port} (the page)",
        "failed disk Sessions cannot be recorded",
        f"eegwatch=={version('eegwatch')}",
    ):
        assert words in said
    (tmp_path / "numpy.py").unlink()
    monkeypatch.setenv("PYLSL_LIB", broken_liblsl["PYLSL_LIB"])
    assert checks.liblsl().text.startswith("While loading liblsl: liblsl, which streaming needs, cannot")


@pytest.mark.parametrize("arguments", [("streams",), ("demo", "--headless")], ids=lambda each: each[0])
def test_a_liblsl_that_cannot_be_loaded_is_named_without_a_traceback(arguments, tmp_path, broken_liblsl):
    said = eegwatch(*arguments, cwd=tmp_path, env=broken_liblsl, status=2).err
    assert "liblsl, which streaming needs, cannot be loaded" in said
    assert "PYLSL_LIB names" in said
