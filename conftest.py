"""The files that the examples in the public API's docstrings speak of."""

import pytest


@pytest.fixture(scope="session")
def study_folder(tmp_path_factory):
    # Not at the top: NumPy must load after tests/conftest.py has limited its threads.
    from tests.classifier.simulated_cohort import write_study

    return write_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(autouse=True)
def in_study_folder(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem) and request.node.name.startswith("eegwatch.api."):
        folder = request.getfixturevalue("study_folder")
        monkeypatch.chdir(folder)
        monkeypatch.setenv("EEGWATCH_CACHE", str(folder / "cache"))
