"""A source from other equipment gets no label, and a lab's own people are not turned away."""

import json

import numpy as np
import pytest
from msgspec.structs import replace

from classifier.adaptation.progressive import Adaptation
from classifier.decision.equipment import Equipment
from classifier.judge import Judge
from classifier.messages import VOUCHED
from classifier.model.file import load_model, save_model
from eegwatch.lines import WindowLine
from processor.offline import analyse
from streamer.simulator import CH_NAMES, SimulatedSubject
from tests.classifier import simulated_cohort, toy
from tests.classifier.signals import labels, recording, samples
from tests.eegwatch.rig import NAMES, Run, small_model
from tests.signals import SFREQ, ArrayRecording, simulate

LAB = Equipment.of([8.0, 10.0, 12.0] * 10)


def model():
    return replace(toy.model(), rule=replace(toy.model().rule, equipment=LAB))


def run(using, *levels_uv, **options):
    judge, values = Judge(using, watch_drift=False, **options), toy.features(-3, 1, person=0.5)
    frames = (
        frame
        for number, level_uv in enumerate(levels_uv)
        for frame in toy.frames(values, 51.0 * number, level_uv=level_uv)
    )
    return [judge.judge(frame)[0] for frame in frames]


@pytest.mark.parametrize("level_uv", [0.5, 200.0])
def test_the_same_features_get_no_label_and_no_shown_probability_from_other_equipment(level_uv):
    own, stranger, vouched = run(model(), 20.0), run(model(), level_uv), run(model(), level_uv, vouched=True)
    assert labels(own) == labels(vouched) == {"control"}
    assert not any(each.decision.label or each.decision.shows_p for each in stranger)
    assert [each.p for each in stranger] == [each.p for each in own]
    assert all(
        "other equipment" in each.decision.reason and "adapt" in each.decision.reason for each in stranger
    )
    assert stranger[-1].decision.state == "unfamiliar"
    assert all(each.decision.reason.endswith(VOUCHED) for each in vouched)


def test_a_label_is_withdrawn_when_the_equipment_changes():
    after = [each.decision for each in run(model(), 10.0, 300.0)[51:]]
    assert ([each.shows_p for each in after], after[6].state) == ([False] * 51, "unfamiliar")


def test_evidence_from_other_equipment_never_counts_towards_a_later_label():
    assert not labels(run(model(), 300.0, 10.0, 10.0, 10.0))


def test_a_stricter_error_rate_shows_no_more_of_one_who_is_only_just_familiar():
    rule = toy.model().rule
    edgy = replace(
        toy.model(),
        rule=replace(rule, familiarity=replace(rule.familiarity, edges=(0.0,) * len(rule.familiarity.edges))),
    )
    for error_rate in 0.05, 0.001:
        judge = Judge(edgy, error_rate=error_rate, watch_drift=False)
        last = [judge.judge(frame)[0] for frame in toy.frames(toy.features(3, 2))][-1].decision
        assert (last.state, last.p > 0.85, last.shows_p) == ("undecided", True, False)


def test_one_file_in_the_wrong_unit_admits_no_other_lab():
    assert [Equipment.of([200.0] * 40 + [8.0] * count).gave(6.0) for count in (1, 2)] == [False, True]


def test_a_model_that_cannot_check_equipment_says_so_with_its_label():
    old = replace(toy.model(), cohort=replace(toy.model().cohort, simulated=False))
    assert "too old to check" in run(old, 10.0)[-1].decision.reason


@pytest.mark.parametrize("count", [4, 10, 40])
def test_natural_spread_turns_away_few_of_a_labs_own_people(count):
    # An SD of 0.4 in the logarithm is wider than Moscow's.
    labs = 10 * np.exp(np.random.default_rng(0).normal(0, 0.4, (200, count + 20)))
    kept = [list(map(Equipment.of(lab[:count]).gave, lab[count:])) for lab in labs]
    assert np.mean(kept) > 0.995


def test_a_labs_equipment_is_accepted_only_once_the_model_has_carried_over_to_it():
    def adapted(gap):
        adaptation = Adaptation(model())
        for i in range(44):
            frames = toy.frames(toy.features(gap * (i % 2 * 2 - 1), (7, i)), level_uv=200.0)
            adaptation.learn(frames, toy.CLASSES[i % 2], [])
        return adaptation.model

    proven, unproven = adapted(2), adapted(0)
    assert labels(run(proven, 200.0)) == {"control"}
    assert {run(*each)[-1].decision.state for each in ((proven, 10.0), (unproven, 200.0))} == {"unfamiliar"}


def test_the_level_is_that_of_a_known_signal_at_any_rate():
    spec, phases = load_model().spec, np.linspace(0, 2 * np.pi, 16, endpoint=False)[:, None]
    for sfreq in 128, 500:
        data = 20 * np.sin(2 * np.pi * 10 * np.arange(11 * sfreq) / sfreq + phases)
        assert list(analyse(spec, recording(data, sfreq)))[-1].level_uv == pytest.approx(
            20 / 2**0.5, rel=0.03
        )


def test_every_output_says_that_a_source_was_vouched_for(cli, tmp_path):
    simulated_cohort.write_edf(tmp_path / "a.edf", samples(SimulatedSubject("healthy", 0, 25)), CH_NAMES)
    *windows, decision = cli("predict", "a.edf", "--json").lines()
    assert (decision["state"], all(each["p_withheld"] for each in windows)) == ("unfamiliar", True)
    lines = cli("predict", "a.edf", "--vouch", "--json", "--out", "a.csv").lines()
    assert (lines[-1]["label"], all(each["vouched"] for each in lines)) == ("healthy", True)
    assert VOUCHED in (tmp_path / "a.csv").read_text("utf-8")
    assert VOUCHED in cli("predict", "a.edf", "--vouch").out


def test_a_paused_window_and_one_of_two_people_have_their_probability_withheld(cli, tmp_path):
    save_model(small_model(), tmp_path / "small.model")
    live = Run(
        ArrayRecording(simulate(30)[: len(NAMES)], SFREQ, NAMES), tmp_path / "run", tmp_path / "small.model"
    )
    for seconds, action in (8, "pause"), (2, "resume"), (8, "new_subject"), (7, "pause"):
        live.play(seconds)
        live.control(action)
    folder, expected = live.end().folder, [*range(9, 15), *range(19, 23)]
    assert [line.t_end for line in live.lines if isinstance(line, WindowLine) and line.p_withheld] == expected
    page = live.room.timeline.windows()
    assert np.array(page.t_end)[page.p_withheld].tolist() == expected
    assert [each["p_withheld"] for each in json.loads(cli("sessions", folder, "--json").out)["subjects"]] == [
        False,
        False,
    ]
