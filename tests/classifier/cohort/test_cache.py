import os

import pytest
from msgspec.structs import replace

from classifier.cohort import cache
from classifier.training.recipe import parse_recipe
from processor import offline
from tests.classifier.simulated_cohort import CHANNELS, RECIPE, SFREQ, signal
from tests.signals import ArrayRecording

DATA = signal(0, 10, seconds=15)
RECORDING = ArrayRecording(DATA, SFREQ, CHANNELS)
SPEC = parse_recipe(RECIPE).spec_for([RECORDING.info])


@pytest.fixture
def analyses(tmp_path, monkeypatch):
    """A list that grows whenever the engine runs."""
    calls, analyse = [], offline.analyse
    monkeypatch.setenv("EEGWATCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(
        offline, "analyse", lambda *args, **options: calls.append(1) or analyse(*args, **options)
    )
    return calls


def frames(spec=SPEC, recording=RECORDING):
    return list(cache.cached_frames(spec, recording))


def test_the_same_samples_under_any_name_are_analysed_once(analyses):
    first, second = frames(), frames(recording=ArrayRecording(DATA, SFREQ, CHANNELS, name="renamed"))
    assert len(analyses) == 1
    assert len(first) == 3
    assert first == second == list(offline.analyse(SPEC, RECORDING))


def test_samples_channels_specification_and_code_are_all_in_the_key(analyses, monkeypatch):
    changed = DATA.copy()
    changed[-1, -1] += 1
    frames()
    frames(recording=ArrayRecording(changed, SFREQ, CHANNELS))
    frames(recording=ArrayRecording(DATA, SFREQ, CHANNELS[::-1]))
    frames(replace(SPEC, hop_s=2))
    monkeypatch.setattr(cache, "code_version", lambda: "newer")
    frames()
    assert len(analyses) == 5


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-40], lambda b: b[:99] + b"!!" + b[101:]])
def test_a_damaged_entry_is_replaced(analyses, damage):
    first = frames()
    (entry,) = cache.folder().iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert frames() == frames() == first
    assert len(analyses) == 2


def test_interrupted_work_leaves_nothing(analyses):
    next(cache.cached_frames(SPEC, RECORDING))
    assert not list(cache.folder().iterdir())
    assert len(frames()) == 3


def test_works_where_no_folder_can_be_made(analyses, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert frames() == frames() != []
    assert len(analyses) == 2


def test_trimming_removes_the_oldest_entries_and_nothing_else(tmp_path):
    for age, name in enumerate(["new.entry", "old.entry", "older.partial", "notes.txt"]):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (1e9 - age, 1e9 - age))
    cache.trim(tmp_path, 15)
    assert {path.name for path in tmp_path.iterdir()} == {"new.entry", "notes.txt"}
