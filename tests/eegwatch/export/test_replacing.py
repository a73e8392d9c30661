"""An export replaces earlier exports, and nobody's recording."""

from datetime import date
from pathlib import Path

import edfio
import pandas as pd
import pytest

from streamer.errors import InputError
from streamer.readers import check_output, open_recording
from streamer.readers.xdf import encoding
from tests.conftest import ROOT
from tests.eegwatch.written import FORMAT_1, NAMES, noise, written
from tests.signals import write_edf

LIVE = ROOT / "tests" / "fixtures" / "format3-live.session"


def by_edfio(path, equipment):
    """Write a file as other programs do, and as eegwatch 0.1 did."""
    whole, signal = (edfio.Edf, edfio.EdfSignal) if path.suffix == ".edf" else (edfio.Bdf, edfio.BdfSignal)
    recording = edfio.Recording(startdate=date(2026, 12, 21), equipment_code=equipment)
    whole([signal(noise(1)[0], 128, label="Cz")], recording=recording).write(path)


def test_recordings_are_left_untouched(cli):
    by_edfio(Path("a.edf"), "amplifier")
    by_edfio(Path("a.bdf"), "amplifier")
    write_edf(Path("b.EDF"), noise(1), NAMES)
    Path("damaged.edf").write_bytes(b"0" * 100)
    by_edfio(Path("SC-Hypnogram.edf"), "amplifier")
    cli("export", LIVE, "--out", "ours.xdf")
    streams = Path("ours.xdf").read_bytes().removeprefix(encoding.OPENING)
    Path("a.xdf").write_bytes(b"XDF:\x01\x3a" + encoding.OPENING[9:] + streams)
    assert open_recording(Path("a.xdf")).info.n_samples
    Path("streams.xdf").write_bytes((LIVE / "streams.xdf").read_bytes())
    for name in "a.edf", "a.bdf", "b.EDF", "damaged.edf", "a.xdf", "streams.xdf", "SC-Hypnogram.edf":
        before = Path(name).read_bytes()
        assert "did not write it" in cli("export", FORMAT_1, "--out", name, status=2).err
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.xdf", "a.csv", "a.parquet"])
def test_an_empty_file_and_an_earlier_export_are_replaced(cli, name):
    Path(name).touch()
    real = (
        []
        if name in ("a.csv", "a.parquet")
        else [written(Path("s"), [(0, noise(2))], simulated=False).folder, LIVE]
    )
    for session in FORMAT_1, *real, FORMAT_1:
        cli("export", session, "--out", name)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("equipment", ["eegwatch", "simulated"])
def test_an_export_of_an_earlier_release_is_replaced(cli, name, equipment):
    by_edfio(Path(name), equipment)
    cli("export", FORMAT_1, "--out", name)
    assert open_recording(Path(name)).info.ch_names == NAMES


def test_no_table_replaces_a_table_of_samples(cli):
    pd.DataFrame(noise(11).T, columns=NAMES).to_csv("raw.csv", index=False)
    before = Path("raw.csv").read_bytes()
    for command in ("export", FORMAT_1), ("features", FORMAT_1), ("predict", FORMAT_1):
        assert "may be a recording" in cli(*command, "--out", "raw.csv", status=2).err
    assert Path("raw.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["s_raw-1.fif", "s-epo.fif", ".a.bdf", "~a.csv"])
def test_a_recording_is_spared_though_a_folders_list_leaves_it_out(tmp_path, name):
    (tmp_path / name).write_text("Fz,Cz,Pz\n" + "1,2,3\n" * 200)
    with pytest.raises(InputError, match="may be a recording"):
        check_output(tmp_path / name)


def test_no_table_replaces_damaged_samples_or_its_own_input(cli):
    pd.DataFrame(noise(11).T, columns=NAMES).to_csv("p_16_channels.csv", index=False)
    line = "predict", "p_16_channels.csv", "--sfreq", 128, "--out"
    assert "one of the inputs" in cli(*line, "p_16_channels.csv", status=2).err
    Path("raw.csv").write_text(Path("p_16_channels.csv").read_text() + "oops,1\n1,2\n")
    assert "may be a recording" in cli(*line, "raw.csv", status=2).err


@pytest.mark.parametrize("name", ["all.edf", "all.xdf"])
def test_a_file_of_two_subjects_warns_when_it_is_read(cli, name):
    changes = [("new_subject", 1.0, "A"), ("new_subject", 15.0, "B")]
    session = written(Path("s"), [(0, noise(30))], changes).folder
    cli("export", session, "--out", name)
    assert "holds 2 subjects" in cli("info", name).out
    for code in "AB":
        cli("export", session, "--subject", code, "--out", name)
        assert "subjects" not in cli("info", name).out


def test_an_unknown_suffix_is_told_every_format(cli):
    said = cli("export", FORMAT_1, "--out", "a.fif", status=2).err
    assert all(suffix in said for suffix in (".edf", ".bdf", ".xdf", ".parquet", ".csv", ".tsv"))
