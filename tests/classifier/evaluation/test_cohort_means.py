import numpy as np
import pytest

import eegwatch
from classifier.cohort.labelled import load_cohort
from classifier.evaluation.cohort_means import average_subjects
from classifier.training.recipe import load_recipe
from classifier.training.workspace import Workers, prepare
from processor.means import is_inner
from tests.classifier.simulated_cohort import write_cohort


def test_a_comparison_has_the_fits_to_mean_spectra_and_no_inner_feature(tmp_path):
    recipe, cohort = load_recipe("resting"), load_cohort(write_cohort(tmp_path / "cohort", each=3))
    cohort_means = average_subjects(0, (), recipe, prepare(recipe, cohort, Workers(jobs=1), leave_out=True))
    table = eegwatch.features(cohort.rows[1].file, families=["resting"], hop_s=2, mean=True)
    assert not any(map(is_inner, [*cohort_means.names, *table]))
    peaks = cohort_means.means[:, cohort_means.names.index("resting/alpha_peak_hz/O1")]
    np.testing.assert_allclose(peaks, [np.nan, 10] * 3, atol=0.1)
    name = "resting/aperiodic_exponent/O1"
    assert cohort_means.means[1, cohort_means.names.index(name)] == pytest.approx(table[name].item())
