"""What a table costs beside its features: opening the files, and BLAS's threads."""

import pickle

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from eegwatch.offline.feature_table import FeatureTable
from eegwatch.offline.remembering_opener import RememberingOpener
from eegwatch.offline.sources import open_source
from processor.extractor import Extractor
from processor.monitoring.settings import MonitoringSettings
from tests.eegwatch.written import noise, written
from tests.signals import simulate, write_edf


@pytest.fixture
def files(tmp_path):
    return [write_edf(tmp_path / f"s{seed}.edf", simulate(12, seed=seed)) for seed in range(3)]


def run(files, opener=open_source, **options):
    table = FeatureTable(
        opener=RememberingOpener(opener), say=print, warn=print, fail=pytest.fail, jobs=1, **options
    )
    return list(table.pieces(*table.list_rows(files)))


def opened_by(files, **options):
    opened = []
    run(files, lambda path: opened.append(path) or open_source(path), mean=True, **options)
    return opened


def test_one_file_is_opened_once(files):
    assert opened_by(files[:1], settings=MonitoringSettings(families=("microstates",))) == files[:1]


def test_with_a_recipe_files_are_opened_to_be_listed_to_fit_maps_and_to_be_computed(files):
    assert opened_by(files, recipe="resting") == files * 3


def test_a_worker_is_sent_no_recording(files):
    opener = RememberingOpener(open_source)
    before = pickle.dumps(opener)
    assert opener(files[0]).info == pickle.loads(before)(files[0]).info
    assert pickle.dumps(opener) == before


def test_one_file_is_computed_on_one_thread_and_the_callers_threads_come_back(files, monkeypatch):
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, advance = set(), Extractor.advance
    monkeypatch.setattr(Extractor, "advance", lambda *given: seen.update(threads()) or advance(*given))
    with threadpool_limits(2):
        before = threads()
        run(files[:1], settings=MonitoringSettings(families=("mvar",)))
        assert threads() == before
    assert seen == {1}


@pytest.mark.parametrize(
    ("other", "said"),
    [({"names": ("O1", "O2", "Fz")}, "b lacks Cz"), ({"sfreq": 40}, "b is sampled at 40 Hz")],
)
def test_a_recording_unlike_the_first_is_refused_without_a_word_of_a_model(tmp_path, other, said):
    folders = [tmp_path / "a", tmp_path / "b"]
    for folder, change in zip(folders, ({}, other), strict=True):
        written(folder, [(0.0, noise(12)[:3])], name=folder.name, **{"names": ("O1", "O2", "Cz")} | change)
    failed, settings = [], MonitoringSettings(families=("covariance",))
    opener = RememberingOpener(open_source)
    table = FeatureTable(opener=opener, say=print, warn=print, fail=failed.append, jobs=1, settings=settings)
    assert len(list(table.pieces(*table.list_rows(folders)))) == 1
    (reason,) = failed
    assert reason.startswith(said)
    assert "model" not in reason
