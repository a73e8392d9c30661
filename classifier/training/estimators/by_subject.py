"""A user's scikit-learn estimator, made to keep each subject on one side of every split inside it."""

import traceback
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from sklearn import model_selection as selection
from sklearn.base import BaseEstimator, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import VotingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.svm import SVC, NuSVC

from classifier.decision.log_odds import expit
from classifier.training.estimators.binary import BinaryClassifier
from classifier.training.estimators.svm import platt
from classifier.training.splits import Estimator, StepError, positive, subject_folds
from streamer.errors import InputError
from streamer.source import Floats, Indices

FOLDS = 5
SEARCHES = selection.GridSearchCV, selection.RandomizedSearchCV
_GROUP_SPLITTERS = (
    selection.GroupKFold,
    selection.StratifiedGroupKFold,
    selection.GroupShuffleSplit,
    selection.LeaveOneGroupOut,
    selection.LeavePGroupsOut,
)


class Step(NamedTuple):
    """One estimator inside a user's member."""

    estimator: Estimator
    splitter: Estimator | None
    """The estimator around it that fits it to only some of the rows."""


def steps_of(value: Any, splitter: Estimator | None = None) -> Iterator[Step]:
    """Yield an estimator and all those among its parameters, a search's candidates too."""
    if isinstance(value, BaseEstimator):
        yield Step(value, splitter)
        parameters = value.get_params(deep=False)
        yield from steps_of(parameters, value if "cv" in parameters else splitter)
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from steps_of(each, splitter)


def grids_of(step: Estimator) -> list[Mapping[str, Any]]:
    """Return a search's grids or distributions. Any other step has none."""
    grids = getattr(step, "param_grid", None) or getattr(step, "param_distributions", None) or []
    listed = grids if isinstance(grids, list | tuple) else [grids]
    return [each for each in listed if isinstance(each, Mapping)]


class BySubject(BinaryClassifier):
    """Fits a clone of ``estimator``, with its ``cv`` by subject and its unset seeds set to ``random_state``.

    One that gives only margins, such as an SVM, is Platt-scaled on held-out subjects.
    """

    def __init__(self, estimator: Estimator, *, name: str = "", random_state: int = 0) -> None:
        self.estimator = estimator
        self.name = name
        self.random_state = random_state

    def _fit(self, X: Floats, y: Indices, groups: Indices) -> None:
        try:
            self.estimator_ = self._fit_clone(self.estimator, X, y, groups)
            self.platt_: tuple[float, float] | None = None
            if not hasattr(self.estimator_, "predict_proba"):
                chosen = self.estimator_.best_estimator_ if isinstance(self.estimator_, SEARCHES) else None
                margins = np.empty(len(y))
                for train, test in subject_folds(y, groups, FOLDS, self.random_state):
                    unfitted = self.estimator if chosen is None else chosen
                    fitted = self._fit_clone(unfitted, X[train], y[train], groups[train])
                    margins[test] = fitted.decision_function(X[test])
                self.platt_ = platt(margins, y, groups)
            # Too few rows for a count of neighbours show only now.
            self._positive(X[:1])
        except StepError as error:
            raise InputError(f"The member {self.name} is refused: {error}.") from error
        except (ValueError, TypeError, AttributeError, IndexError) as error:
            step = _inner_step_that_raised(self.estimator, error)
            raise InputError(
                f"The member {self.name} cannot be fitted to {len(X)} rows of {X.shape[1]} features, from "
                f"{len(np.unique(groups))} subjects{f', at its step {step}' if step else ''}: "
                f"{str(error).strip().rstrip('.')}. Change its parameters."
            ) from error

    def _positive(self, X: Floats) -> Floats:
        if self.platt_ is None:
            return positive(self.estimator_, X)
        slope, offset = self.platt_
        return expit(slope * self.estimator_.decision_function(X) + offset)

    def _fit_clone(self, estimator: Estimator, X: Floats, y: Indices, groups: Indices) -> Estimator:
        steps = list(steps_of(estimator := clone(estimator)))
        for step, splitter in steps:
            parameters = step.get_params(deep=False)
            _check(step, parameters, splitter)
            if parameters.get("random_state", 0) is None:
                step.set_params(random_state=self.random_state)
            if parameters.get("early_stopping") == "auto":
                step.set_params(early_stopping=False)
            if isinstance(step, SVC | NuSVC) and parameters.get("probability") is True:
                # libsvm would calibrate on a random split of the rows.
                step.set_params(probability=SVC().probability)
            if "cv" in parameters:
                step.set_params(cv=self._folds(step, X, y, groups))
        estimator.fit(X, y)
        for step, _ in steps_of(estimator):
            if np.isnan(getattr(step, "best_score_", 0.0)):
                raise StepError.of(
                    step,
                    "gets no score for any candidate. An AUC needs both classes in each fold, which a number "
                    "as cv ensures, and an SVM needs a score of margins or labels",
                )
        return estimator

    def _folds(
        self, step: Estimator, X: Floats, y: Indices, groups: Indices
    ) -> list[tuple[Indices, Indices]]:
        if step.cv is None or isinstance(step.cv, int):
            return subject_folds(y, groups, step.cv or FOLDS, self.random_state)
        if not isinstance(step.cv, _GROUP_SPLITTERS):
            raise StepError.of(
                step,
                f"has a {type(step.cv).__name__} as cv, which would put one subject's windows on both sides. "
                "Give cv a number of folds, or a splitter of groups such as GroupKFold",
            )
        if getattr(step.cv, "random_state", 0) is None:
            step.cv.random_state = self.random_state if getattr(step.cv, "shuffle", True) else None
        return list(step.cv.split(X, y, groups))


def _inner_step_that_raised(estimator: Estimator, error: Exception) -> str | None:
    kinds = {type(step) for step, _ in steps_of(estimator)} - {type(estimator)}
    callers = [type(frame.f_locals.get("self")) for frame, _ in traceback.walk_tb(error.__traceback__)]
    return next((kind.__name__ for kind in reversed(callers) if kind in kinds), None)


def _check(step: Estimator, parameters: dict[str, Any], splitter: Estimator | None) -> None:
    """Raise StepError for a step that cannot serve, as one that learns from held-out subjects."""
    if isinstance(step, FrozenEstimator) or parameters.get("prefit"):
        raise StepError.of(step, "is fitted already, perhaps on held-out subjects. Give it unfitted")
    if isinstance(weights := parameters.get("class_weight"), dict) and not set(weights) <= {0, 1}:
        raise StepError.of(
            step,
            f"has a class_weight for {list(weights)}, but is given the classes as numbers. Use 1 for the "
            "positive group, which positive= names, and 0 for the other",
        )
    if isinstance(step, VotingClassifier):
        has_svm = any(isinstance(each, SVC | NuSVC) for each, _ in steps_of(step))
        if step.voting != "soft" or has_svm:
            raise StepError.of(
                step, "needs soft voting, and no SVC. Give its estimators as a list of members"
            )
    if "cv" in parameters and splitter is not None:
        advice = "An SVM is calibrated without it" if isinstance(step, CalibratedClassifierCV) else "Keep one"
        raise StepError.of(
            step, f"splits the rows inside {type(splitter).__name__}, where their subjects are lost. {advice}"
        )
    searched = [key.rpartition("__")[2] for grid in grids_of(step) for key in grid]
    for key in {"early_stopping", "probability", "cv"}.intersection(searched):
        raise StepError.of(step, f"searches over {key}, which splits rows at random. Take it out of the grid")
    if parameters.get("early_stopping") is True or (
        "early_stopping" not in parameters and parameters.get("n_iter_no_change")
    ):
        raise StepError.of(
            step, "stops early on random rows, so one subject's windows would be on both sides. Turn that off"
        )
