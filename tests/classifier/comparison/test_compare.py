"""How the columns of a cohort's table enter a comparison."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from classifier.cohort.labelled import load_cohort
from classifier.comparison.compare import compare
from classifier.training.recipe import parse_recipe
from classifier.training.workspace import Workers
from streamer.errors import InputError
from tests.classifier.simulated_cohort import RECIPE, write_cohort

pytestmark = pytest.mark.usefixtures("brief_confounds")

AGES = [str(20 + 7 * i % 17) for i in range(16)]


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    cohort = load_cohort(write_cohort(tmp_path_factory.mktemp("cohort"), each=8))

    def run(values, paired=False, **options):
        rows = tuple(
            replace(row, subject=f"s{i // 2}" if paired else row.subject, columns=(("x", str(value)),))
            for i, (row, value) in enumerate(zip(cohort.rows, values, strict=True))
        )
        return compare(parse_recipe(RECIPE), replace(cohort, rows=rows), Workers(jobs=1), **options)

    return run


def test_an_unknown_age_leaves_its_subject_out_and_any_other_word_is_refused(compared):
    empty, unknown = (compared([cell, *AGES[1:]], adjust=["x"]) for cell in ("", "unknown"))
    np.testing.assert_equal(unknown.outcome.overall.p, empty.outcome.overall.p)
    assert any("because they have no value for x: s0. Fill" in each for each in unknown.comparison.warnings)
    for option in "adjust", "correlate_with":
        with pytest.raises(InputError, match=r"column x holds .*3O"):
            compared(["3O", *AGES[1:]], **{option: ["x"]})


def test_mains_in_one_group_is_warned_of_with_five_subjects_a_group(tmp_path):
    cohort = load_cohort(write_cohort(tmp_path, each=5, rhythm=0, hum=4))
    found = compare(parse_recipe(RECIPE), cohort, Workers(jobs=1)).comparison
    assert any("mains frequency alone predicts the label (AUC 1.00)" in each for each in found.warnings)


def test_a_person_without_a_partner_recording_is_told_which_is_missing(tmp_path):
    cohort = load_cohort(write_cohort(tmp_path, each=4))
    rows = tuple(replace(row, subject=f"s{i // 2}") for i, row in enumerate(cohort.rows[:-1]))
    found = compare(parse_recipe(RECIPE), replace(cohort, rows=rows), Workers(jobs=1)).comparison
    assert found.subjects == 3
    assert any("they have no recording of case: s3. Add" in each for each in found.warnings)


def test_dates_are_adjusted_for_as_days_unless_they_are_ambiguous(compared):
    dates = compared([f"{int(age) - 10}/03/2023" for age in AGES], adjust=["x"])
    np.testing.assert_allclose(
        dates.outcome.overall.t, compared(AGES, adjust=["x"]).outcome.overall.t, rtol=1e-5
    )
    with pytest.raises(InputError, match="do not show which is the day"):
        compared([f"{1 + i % 11}/03/2023" for i in range(16)], adjust=["x"])


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        (["999", *AGES[1:]], "holds 999, far from"),
        ([f"about {i // 2}" for i in range(16)], "treats x as 8 categories"),
        (["1", "1", "2", "2", "other", "other", "1", "1"] * 2, "treats x as 3 categories"),
    ],
)
def test_a_doubtful_reading_is_said(compared, values, warning):
    assert any(warning in each for each in compared(values, adjust=["x"]).comparison.warnings)


@pytest.mark.parametrize("kind", ["changes", "steady", "once"])
def test_pairs_correlate_their_change_with_the_scores_change_if_it_has_one(compared, kind):
    before, after = np.array(AGES, int).reshape(-1, 2).T ** 2
    second = {"changes": after, "steady": before, "once": [""] * 8}[kind]
    cells = [cell for pair in zip(before, second, strict=True) for cell in pair]
    found = compared(cells, paired=True, correlate_with=["x"])
    change = found.cohort_means.means[1::2, 0] - found.cohort_means.means[::2, 0]
    expected = stats.spearmanr(change, after - before if kind == "changes" else before)
    assert found.correlated["x"].found.rho[0] == pytest.approx(expected.statistic)
    assert found.comparison.correlations[0].title == ("the change in x" if kind == "changes" else "x")
