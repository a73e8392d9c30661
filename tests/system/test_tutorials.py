"""The tutorials of a lab's first day, word for word."""

import json
import re

import mne
import numpy as np
import pandas as pd

from tests.system.tutorials import output_of, run_tutorial


def test_monitoring_a_stream_leaves_a_report_and_an_export(cli, tmp_path):
    steps = run_tutorial("monitor", cli)
    listed = next(line for line in output_of(steps, "eegwatch streams").splitlines() if "cap" in line.split())
    assert "16" in listed
    assert "128" in listed
    assert "S01" in output_of(steps, "eegwatch sessions")
    assert "S01" in (tmp_path / "report.html").read_text("utf-8")
    raw = mne.io.read_raw(tmp_path / "signal.edf", verbose="error")
    assert (len(raw.ch_names), raw.n_times) == (16, 30 * 128)


def test_an_archive_is_reviewed_replayed_and_tabulated(cli, tmp_path):
    steps = run_tutorial("archive", cli)
    assert "resembles the cohort's schizophrenia group" in output_of(steps, "eegwatch run")
    features = pd.read_csv(tmp_path / "features.csv")
    assert features["t_end"].tolist() == [10, 20, 30, 40, 50, 60] * 2
    assert features["multiscale/relative_power_alpha/O1"].between(0, 1).all()
    decisions = pd.read_csv(tmp_path / "decisions.csv")
    assert decisions["label"].tolist() == ["healthy", "schizophrenia"]
    assert decisions["simulated"].all()


def test_two_loads_are_timed_and_compared(cli, tmp_path):
    steps = run_tutorial("benchmark", cli)
    assert "signal to page" in (tmp_path / "latency.html").read_text("utf-8").lower()
    loads = [
        json.loads((tmp_path / f"{name}.json").read_text())["load"] for name in ("all-families", "one-family")
    ]
    assert [len(load["families"]) for load in loads] == [5, 1]
    assert "all-families" in output_of(steps, "--compare")


def test_a_script_of_twenty_lines_sees_the_eyes_close(cli, tmp_path):
    printed = output_of(run_tutorial("feedback", cli), "python feedback.py")
    assert len((tmp_path / "feedback.py").read_text("utf-8").splitlines()) == 20
    t_end, alpha = np.array(re.findall(r"([\d.]+) s +([\d.]+) ", printed), float).T
    closed = t_end % 40 > 20
    assert np.median(alpha[closed]) > 2 * np.median(alpha[~closed])


def test_raw_files_become_a_clean_table(cli, tmp_path):
    run_tutorial("clean", cli)
    quality = pd.read_csv(tmp_path / "clean" / "quality.tsv", sep="\t", keep_default_na=False)
    assert quality["components_removed"].tolist() == [1, 1]
    assert quality["bad_channels"].tolist() == ["", "T4"]
    raw, clean = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("raw", "clean"))
    delta = "multiscale/relative_power_delta/Fp1"
    assert clean[delta].mean() < raw[delta].mean() - 0.3
    assert clean.loc[~clean["usable"], ["source", "t_end"]].to_numpy().tolist() == [["s02_raw.fif", 30]]
    assert clean["simulated"].all()
