import subprocess
import sys

from eegwatch.cli.run import MAX_ROOMS


def test_too_many_sources_are_refused_before_any_is_started(tmp_path):
    files = [f"{n}.edf" for n in range(MAX_ROOMS)]
    command = [sys.executable, "-m", "eegwatch", "run", *files, "--source-id", "cap", "--headless"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert "33 sources, and the limit is 32 rooms" in " ".join(result.stderr.split())
    assert not list(tmp_path.iterdir())
