"""How well amplitude, mains noise and out-of-band power each predict the label alone."""

import numpy as np
from msgspec import Struct
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from classifier.cohort.features import Dataset
from classifier.evaluation.folds import FOLDS
from classifier.evaluation.metrics import Guess, score
from classifier.training.splits import out_of_fold
from processor.dsp.blas import one_blas_thread

CONFOUND_REPEATS = 5
_NOT_BRAIN = {"mains": "Power at the mains frequency", "out_of_band": "Power above 52 Hz"}
_WARNING_AUC = 0.9


class Confound(Struct, frozen=True):
    """The subject AUC of a logistic regression on one log power per channel, with subjects held out."""

    auc: float
    interval: tuple[float, float]


def score_confounds(dataset: Dataset, seed: int) -> dict[str, Confound]:
    """Return how well each confound alone separates the classes. Empty with too few subjects to say."""
    if min(dataset.counts) < 2:
        return {}
    labels, subjects = dataset.labels, dataset.people
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=1000))
    powers = {
        name: np.array(
            [np.mean([e.nuisance.powers[name] for e in s.entries], axis=0) for s in dataset.subjects]
        )
        for name in dataset.subjects[0].entries[0].nuisance.powers
    }
    # On fits this small, the threads of the linear algebra spend far longer waiting than working.
    with one_blas_thread():
        held_out = {
            name: [out_of_fold(model, X, labels, subjects, FOLDS, seed + i) for i in range(CONFOUND_REPEATS)]
            for name, X in powers.items()
        }
    found = {}
    for name, repeats in held_out.items():
        scores = score(
            [[Guess(each) for each in p[:, None]] for p in repeats], labels, people=subjects, refitted=True
        )
        if scores.auc is not None:
            found[name] = Confound(scores.auc, scores.intervals["auc"])
    return found


def warn_of_confounds(found: dict[str, Confound]) -> list[str]:
    return [
        f"{title} alone predicts the label (AUC {found[name].auc:.2f}). The groups may differ in site, "
        "equipment or muscle activity, and any result may show only that."
        for name, title in _NOT_BRAIN.items()
        if name in found and found[name].auc >= _WARNING_AUC and found[name].interval[0] > 0.6
    ]
