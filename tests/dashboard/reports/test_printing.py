"""Prints each report on A4 in Chromium, and reads the pages."""

import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from msgspec.structs import replace
from pypdf import PdfReader

from classifier.cohort.covariates import Covariate
from classifier.comparison.designs import of_two
from classifier.comparison.results import Comparison, Differences, FeatureEffect
from classifier.comparison.statistics import compare_groups
from classifier.evaluation.cohort_means import CohortMeans
from classifier.evaluation.decision_scores import summarise_decisions
from classifier.evaluation.held_out import HeldOutResult, subject_guesses
from classifier.evaluation.metrics import score
from classifier.evaluation.results import Evaluation, Findings, MemberScores
from classifier.messages import DISCLAIMER, Deviation
from dashboard.reports.comparison import comparison_report
from dashboard.reports.evaluation import evaluation_report
from dashboard.reports.session import session_report
from dashboard.reports.session_summary import summarise_session
from dashboard.state.room import Room
from processor.messages import Event
from tests.dashboard import script
from tests.dashboard.rig import launch

A4_COLUMN_PX = 672
"""210 mm less the margins."""
CLASSES = (
    "healthy controls matched for age and sex and years of education at both sites",
    "FirstEpisodePsychosisAntipsychoticNaiveWithAuditoryHallucinations2024",
)
LONG = "UniversityHospitalNorthWing" * 4
FEATURE = "ste/theta/C3>C4"
OPENING = script.opening(f"{LONG}.edf", channels=("C3", "C4"), features=[FEATURE], classes=CLASSES)
LABELS = np.arange(60) % 2
COHORT = {
    "cohort": LONG,
    "classes": CLASSES,
    "subjects": 60,
    "subjects_by_class": (30, 30),
    "paired": False,
    "covariates": {LONG: Covariate(auc=0.5, p=1.0, kind="category", subjects=60, by_class=(LONG, LONG))},
    "files": {},
    "simulated": True,
    "warnings": (),
    "left_out": tuple(f"s{number}.edf is too short." for number in range(4)),
}


def squeezed(text):
    """Return the text with no spaces, since a line may break anywhere."""
    return "".join(text.split())


@pytest.fixture(scope="module")
def page(chromium):
    with launch(chromium) as browser:
        yield browser.new_page(viewport={"width": A4_COLUMN_PX, "height": 1000})


@pytest.fixture
def labels(monkeypatch):
    """The words in the figures that are drawn. A figure with anything past its edges fails the test."""
    words, save = [], Figure.savefig

    def checked(figure, *arguments, **options):
        save(figure, *arguments, **options | {"dpi": figure.dpi})
        room = figure.bbox_inches.padded(0.02)
        assert all(room.contains(*corner) for corner in figure.get_tightbbox().corners())
        words.extend(squeezed(text.get_text()) for text in figure.findobj(Text))

    monkeypatch.setattr(Figure, "savefig", checked)
    return words


def printed(page):
    """Return the squeezed text of each sheet, having checked that nothing is wider than A4."""
    for media in "screen", "print":
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_COLUMN_PX, media
    sheets = [squeezed(sheet.extract_text()) for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]
    assert all(squeezed(DISCLAIMER) in sheet for sheet in sheets)
    return sheets


def holding(sheets, text):
    return [number for number, sheet in enumerate(sheets) if squeezed(text) in sheet]


def test_each_sheet_of_a_session_says_whose_it_is(page, labels):
    unfamiliar = script.decision("unfamiliar", 0.37, deviations=(Deviation(FEATURE, 8.5),))
    families = OPENING.model.families
    room = Room()
    for message in (
        replace(OPENING, subject="S01"),
        script.verdict(0, families=families, decision=script.decision("decided", 0.93, label=CLASSES[1])),
        Event(kind="new_subject", t=10.5, window=1, text=f"S02{LONG}"),
        script.verdict(20, families=families, decision=unfamiliar),
        Event(kind="new_subject", t=30.5, window=21, number=1),
        script.verdict(40, usable=False),
        Event(kind="note", t=2.0, text=LONG * 3, number=2),
        *(Event(kind="marker", t=number / 2, text="stimulus", number=3 + number) for number in range(60)),
    ):
        room.apply(message)
    page.set_content(session_report(summarise_session(room)))
    sheets = printed(page)

    heads = ("Subject S01", f"Subject S02{LONG}", "Subject 3", "The whole session")
    first, second, third, shared = (holding(sheets, head) for head in heads)
    assert first + second + third + shared == list(range(len(sheets)))
    log = holding(sheets, "stimulus")
    assert min(len(first), len(log)) > 1
    assert holding(sheets, "Signal quality")[1:] == [second[0], third[0]]
    assert holding(sheets, "Time Event Text") == log == shared[: len(log)]
    assert holding(sheets, LONG * 3) == shared[:1]
    assert all(squeezed(name) in labels for name in CLASSES)

    assert holding(sheets, "8.5 SD above") == holding(sheets, "probability is left out") == second[:1]
    assert not holding(sheets, "0.37")
    page.emulate_media(media="screen")
    page.get_by_text("Show the model's output anyway").click()
    sheets = printed(page)
    assert holding(sheets, "0.37") == holding(sheets, "It means nothing") == second[:1]
    assert not holding(sheets, "is left out")


def test_an_evaluation_prints_what_is_folded_and_repeats_its_headings(page, labels):
    subjects = [
        HeldOutResult(
            subject=f"sub-{number}{LONG * (number == 0)}",
            label=label,
            fold=0,
            decision=script.decision("decided", 0.1 + 0.8 * label, label=CLASSES[label]),
            t_end=np.array([10.0]),
            said=np.array([label], np.int8),
            p=np.array([0.1 + 0.8 * label]),
            threshold=0.5,
            members={},
        )
        for number, label in enumerate(LABELS.tolist())
    ]
    scores = score([subject_guesses(subjects)], LABELS, resamples=20)
    evaluation = Evaluation(
        **COHORT,
        **dict.fromkeys(("leaky", "by", "learning_curve", "permutation")),
        name="mine",
        folds=2,
        repeats=1,
        error_rate=0.05,
        subject=scores,
        window=scores,
        decided=summarise_decisions([subjects], CLASSES),
        members=(MemberScores(name=LONG[:64], votes=True, subject=scores, window=scores, training=scores),),
        confounds={},
    )
    page.set_content(
        evaluation_report(Findings(evaluation=evaluation, repeats=[subjects], recipe_text="hop_s"))
    )
    sheets = printed(page)
    assert len(holding(sheets, "sub-")) > 1
    assert holding(sheets, "Subject Label In each repeat") == holding(sheets, "sub-")
    assert len(re.findall("sub-", "".join(sheets))) == len(subjects)
    assert holding(sheets, "s3.edf is too short.")
    assert holding(sheets, "The recipe hop_s")
    assert all(squeezed(name) in labels for name in CLASSES)


def test_long_group_names_leave_a_comparison_its_last_column(page, labels):
    means, people = np.random.default_rng(0).normal(LABELS)[:, None], np.arange(len(LABELS))
    numbers = {"effect": 1.0, "effect_low": 0.5, "effect_high": 1.5, "p": 0.0012, "q": 0.0034}
    comparison = Comparison(
        **COHORT,
        recipe="mine",
        test="Welch's t-test",
        adjusted_for=(),
        features=1,
        significant=1,
        families={},
        strongest=(FeatureEffect(feature=FEATURE, description="Theta, C3 to C4", unit="bits", **numbers),),
        correlations=(),
    )
    differences = Differences(
        comparison=comparison,
        cohort_means=CohortMeans(
            spec=OPENING.source.spec, names=(FEATURE,), means=means, labels=LABELS, people=people
        ),
        subjects=tuple(map(str, people)),
        outcome=of_two(compare_groups(means, LABELS, people), LABELS, CLASSES, adjusted=False),
        correlated={},
        recipe_text="",
    )
    page.set_content(comparison_report(differences))
    assert holding(printed(page), "0.0012 0.0034")
    assert all(squeezed(name) in labels for name in CLASSES)
