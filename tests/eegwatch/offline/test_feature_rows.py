"""Wide tables have writers of their own, which must give what Arrow's give."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from eegwatch.offline import extraction
from eegwatch.offline.tables import feature_rows, wide_parquet
from eegwatch.offline.tables.feature_rows import WindowRows, write_features
from processor.monitoring.settings import MonitoringSettings
from streamer.errors import InputError
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

NAMES = [f'ste/ü "{n}"' for n in range(150)]


def piece(count):
    about = {
        "source": ['=Müller, "A"\n'] * count,
        "index": range(count),
        "t_end": np.arange(count) / 3,
        "usable": [n % 3 > 0 for n in range(count)],
        "reason": pa.array([None if n % 3 else "flat: Cz" for n in range(count)], pa.string()),
    }
    values = np.random.default_rng(count).normal(size=(count, len(NAMES))) ** 9
    return WindowRows(pa.table(about), NAMES, values.astype(np.float32))


@pytest.mark.parametrize("suffix", [".parquet", ".csv", ".tsv"])
@pytest.mark.parametrize("counts", [[1], [70, 0, 5]])
def test_a_wide_table_is_what_arrow_would_write(tmp_path, monkeypatch, suffix, counts):
    arrows, ours = tmp_path / f"arrow{suffix}", tmp_path / f"ours{suffix}"
    pieces = [piece(80) for _ in counts]
    pieces = [WindowRows(p.about[:n], NAMES, p.values[:n]) for p, n in zip(pieces, counts, strict=True)]
    write_features(arrows, pieces)
    monkeypatch.setattr(feature_rows, "_WIDE", 0)
    monkeypatch.setattr(wide_parquet, "_VALUES_AT_ONCE", 3000)
    assert write_features(ours, pieces) == sum(counts)
    if suffix == ".parquet":
        assert parquet.read_table(ours).to_pydict() == parquet.read_table(arrows).to_pydict()
        assert parquet.read_schema(ours).types == parquet.read_schema(arrows).types
    else:
        assert ours.read_bytes() == arrows.read_bytes()


def test_more_columns_than_can_be_read_back_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(feature_rows, "_WIDE", 0)
    monkeypatch.setattr(feature_rows, "MAX_COLUMNS", 100)
    with pytest.raises(InputError, match=r"150 columns.*--family"):
        write_features(tmp_path / "a.parquet", [piece(2)])
    assert not list(tmp_path.iterdir())


def test_a_family_that_would_make_too_many_is_left_out_unless_named(monkeypatch):
    monkeypatch.setattr(extraction, "MAX_COLUMNS", 4000)
    recording = ArrayRecording(simulate(12), SFREQ, CH_NAMES)
    chosen, reasons = extraction.choose_features(recording, None, MonitoringSettings())
    assert [family.name for family in chosen.spec.families] == [
        "ste",
        "microstates",
        "multiscale",
        "covariance",
    ]
    assert "--family mvar" in reasons[0]
    named, _ = extraction.choose_features(recording, None, MonitoringSettings(families=("mvar",)))
    assert len(named.spec.families) == 1
