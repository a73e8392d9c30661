import json

import pandas as pd

from tests.system.tutorials import output_of, run_tutorial


def test_from_sessions_to_a_live_run_with_ones_own_model(cli, tmp_path):
    steps = run_tutorial("own-study", cli)
    assert all(f"{group}{n}" in output_of(steps, "eegwatch sessions") for group in "CP" for n in range(1, 5))
    compared = json.loads((tmp_path / "differences/comparison.json").read_text())
    assert (compared["subjects_by_class"], compared["simulated"]) == ([4, 4], True)
    assert compared["significant"] > 0
    people = pd.read_csv(tmp_path / "people.csv").set_index(["condition", "subject"])
    assert people.loc["eyes closed", "resting/alpha_peak_hz/O1"].between(8.5, 11.5).tolist() == [True] * 8
    assert (tmp_path / "reactivity/report.html").exists()
    evaluated = json.loads((tmp_path / "evaluation/evaluation.json").read_text())
    assert evaluated["subject"]["accuracy"] == 1
    assert abs(evaluated["subject"]["intervals"]["accuracy"][0] - 0.63) < 0.01
    assert "subject N1: decided: resembles the cohort's patient group" in steps[-1].output

    steps = run_tutorial("own-feature", cli)
    assert list(json.loads((tmp_path / "lengths/comparison.json").read_text())["families"]) == ["line_length"]
    assert "model line_length" in steps[-1].output
    assert "31 of 31 windows usable" in steps[-1].output
