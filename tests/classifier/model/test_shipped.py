"""The shipped model, through the real engine."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from classifier.cohort.cache import cached_frames
from classifier.judge import Judge
from classifier.model.file import SHIPPED, load_model
from classifier.training.recipe_files import read_recipe
from streamer.readers import open_recording
from streamer.simulator import SUBJECTS, SimulatedSubject
from tests.classifier.signals import labels, not_eeg, recording, samples, shaped, verdicts

EEG = samples(SimulatedSubject("schizophrenia", seed=5, duration_s=40))
NOT_EEG = not_eeg(EEG, seed=0)


@pytest.fixture(scope="module")
def model():
    return load_model()


def test_it_is_small_and_comes_from_the_default_recipe(model):
    assert SHIPPED.stat().st_size < 3e6
    assert model.recipe.splitlines() == read_recipe("default")[1].splitlines()
    assert set(model.summary.families) == {"ste", "mvar", "microstates", "multiscale", "covariance"}


def test_it_knows_a_training_recording(model, data):
    assert model.trained_on(open_recording(data / "moscow/sch/022w1.eea").info)
    assert model.trained_on(open_recording(min((data / "moscow-rest/norm").iterdir())).info)
    assert (model.cohort.subjects, len(model.cohort.fingerprints)) == ((39, 44), 84)


@pytest.mark.parametrize("subject", SUBJECTS)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_demo_subjects_are_decided_rightly(model, subject, seed):
    run = verdicts(model, SimulatedSubject(subject, seed, duration_s=30))
    assert labels(run) == {subject} == {run[-1].decision.label}


def test_gain_reference_and_high_frequencies_change_nothing(model):
    # Between the two groups, where probabilities are free to move.
    eeg = EEG[:, :2560] + samples(SimulatedSubject("healthy", duration_s=20))
    noise = np.random.default_rng(0).standard_normal(eeg.shape)
    fade_in = np.minimum(np.arange(eeg.shape[1]) / 128, 1)

    def families(data):
        return np.array([list(v.families.values()) for v in verdicts(model, recording(data))])

    plain = families(eeg)
    assert np.mean((plain > 0.1) & (plain < 0.9)) > 0.5
    assert families(eeg * 25) == pytest.approx(plain, abs=1e-4)
    assert families(eeg / 25) == pytest.approx(plain, abs=1e-4)
    assert families(eeg - eeg[[4, 8]].mean(axis=0) + 30 * noise[0]) == pytest.approx(plain, abs=1e-4)
    for low_hz in (31, 40):
        high = 15 * fade_in * shaped(noise, lambda hz, low_hz=low_hz: hz >= low_hz)
        # The first window holds the onset of the noise, which has all frequencies.
        assert families(eeg + high)[1:] == pytest.approx(plain[1:], abs=0.02)
    assert families(eeg + 15 * shaped(noise, lambda hz: hz < 20)) != pytest.approx(plain, abs=0.2)


@pytest.mark.parametrize("name", NOT_EEG)
def test_what_is_not_eeg_is_never_decided(model, name):
    run = verdicts(model, recording(NOT_EEG[name]))
    assert not labels(run)
    assert run[-1].decision.state in ("unfamiliar", "insufficient")


def test_an_electrode_with_only_amplifier_noise_gives_no_evidence(model):
    dead = EEG[:, :2560].copy()
    dead[-1] = np.random.default_rng(0).normal(0, 0.3, 2560)
    assert {verdict.reason for verdict in verdicts(model, recording(dead))} == {"flat: O2"}


def test_an_amplifier_with_no_cap_is_never_decided(model, data):
    run = verdicts(model, open_recording(data / "formats/MB0400FU.EEG"))
    assert len(run) > 15
    assert not labels(run)


def test_no_window_of_an_eyes_open_stranger_could_begin_a_decision(model, data):
    recording = open_recording(data / "raw-rest/HS3EO.edf")
    levels_uv = [frame.level_uv for frame in cached_frames(model.spec, recording) if frame.usable]
    assert len(levels_uv) > 250
    assert not any(map(model.rule.equipment.gave, levels_uv))


def test_another_labs_controls_are_never_called_patients_before_or_after_adapt(cli, model, data, tmp_path):
    def run(using, path, vouched=False):
        judge = Judge(using, watch_drift=False, vouched=vouched)
        return [judge.judge(frame)[0] for frame in cached_frames(using.spec, open_recording(path))]

    files = sorted((data / "eegmat").glob("*.edf"))
    assert len(files) == 12
    shipped = {path.name: run(model, path) for path in files}
    assert not [name for name, each in shipped.items() if "schizophrenia" in labels(each)]

    table, out, before = tmp_path / "controls.tsv", tmp_path / "lab.model", SHIPPED.read_bytes()
    table.write_text(
        "file\tsubject\tlabel\n" + "".join(f"{path}\t{path.stem}\tcontrol\n" for path in files[:8])
    )
    *scores, summary = cli("adapt", table, "--out", out, "--json").lines()
    assert [score["subject"] for score in scores] == [path.stem for path in files[:8]]
    assert scores[0]["p"] == shipped[files[0].name][-1].decision.p
    assert "sensitivity" in summary["unchecked"][0]
    assert (summary["auc"], summary["carries_over"], summary["gives_labels"]) == (None, None, False)
    assert SHIPPED.read_bytes() == before

    adapted = load_model(out)
    assert "controls alone" in (unproven := run(adapted, files[8])[-1].decision).reason
    assert unproven.state == "unfamiliar"
    others = [run(adapted, path, vouched=True) for path in files[8:]]
    assert sum(each[-1].decision.state != "unfamiliar" for each in others) >= 3
    assert not any(labels(each) for each in others)
    assert not any(labels(verdicts(adapted, recording(NOT_EEG[name]))) for name in ("white", "pink"))

    assert all(adapted.trained_on(open_recording(path).info) for path in files[:8])
    table.write_text("\n".join(table.read_text().splitlines()[:3]))
    for target, cause in ((out, "one of the inputs"), (tmp_path / "again.model", "No subject")):
        assert cause in cli("adapt", table, "--model", out, "--out", target, status=2).err
    assert not (tmp_path / "again.model").exists()


def test_adapt_says_that_it_does_not_carry_over_to_budapest(cli, data, tmp_path):
    header, *rows = (data / "budapest" / "cohort.tsv").read_text("utf-8").splitlines()
    table, out = tmp_path / "some.tsv", tmp_path / "lab.model"
    table.write_text("\n".join([header, *(f"{data / 'budapest' / row}" for row in rows[::3])]))
    *scores, summary = cli("adapt", table, "--out", out, "--json").lines()
    peer = roc_auc_score(
        [each["truth"] == "schizophrenia" for each in scores], [each["p"] for each in scores]
    )
    assert summary["auc"] == pytest.approx(peer)
    assert summary["auc_interval"][0] < 0.5
    assert (summary["carries_over"], summary["gives_labels"], summary["decided"]) == (False, False, 0)
    assert "does not carry over" in summary["conclusion"]
    site = load_model(out).site
    assert "does not carry over" in site.refusal()
    words = cli("adapt", table, "--out", tmp_path / "again.model").out
    assert f"Over all {len(scores)}, the AUC was {peer:.2f}" in words
    assert f"{site.validation.pairs} pairs of subjects" in words.partition("rests on a second AUC")[2]
