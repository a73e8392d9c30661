"""Members that a user gives as scikit-learn estimators, and the trial that each must pass first."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.pipeline import Pipeline

import classifier.training.sklearn_steps  # noqa: F401
from classifier.training.estimators.by_subject import SEARCHES, BySubject, grids_of, steps_of
from classifier.training.members import Bases, MemberSettings
from classifier.training.splits import Estimator, StepError
from classifier.training.to_onnx import export
from streamer.errors import InputError

_COUNTS = "k", "n_components", "n_features_to_select", "max_features", "n_neighbors"
"""The parameters that ask for so many features or rows."""
_SUBJECTS = 12


class OwnMember(MemberSettings, frozen=True, kw_only=True, tag="own"):
    """A user's estimator. No recipe's text can name one."""

    estimator: Estimator

    def build(self, seed: int, bases: Bases) -> Estimator:
        return BySubject(self.estimator, name=self.name, random_state=seed)

    def __str__(self) -> str:
        with config_context(print_changed_only=True):
            text = " ".join(self.estimator.__repr__(N_CHAR_MAX=2000).split())
        return f"{self.name}: {re.sub(' at 0x[0-9A-Fa-f]+', '', text)}"


def own_members(given: Any) -> tuple[OwnMember | str, ...]:
    """Return the members for one estimator, a list or a dict by name. A string names one of the recipe's.

    Raises InputError for an estimator that could not be fitted by subject, or exported.
    """
    if isinstance(given, Mapping):
        given = list(given.items())
    members: list[OwnMember | str] = []
    for each in given if isinstance(given, list | tuple) else [given]:
        name, estimator = each if isinstance(each, tuple) and len(each) == 2 else (None, each)
        if isinstance(each, str):
            members.append(each)
            continue
        if not (isinstance(estimator, BaseEstimator) and is_classifier(estimator)):
            shown = type(_last(estimator)).__name__
            shown = f"the class {estimator.__name__}" if isinstance(estimator, type) else f"a {shown}"
            raise InputError(
                f"members: {shown} is not a scikit-learn classifier. "
                "Give one such as LogisticRegression(), or a pipeline that ends in one."
            )
        if name is None:
            name = _free_name(type(_last(estimator)).__name__[:60], members)
        if not (isinstance(name, str) and 0 < len(name) <= 64 and name.isprintable()):
            raise InputError(f"members: the name {name!r} is not a line of 1 to 64 characters.")
        members.append(member := OwnMember(name=name, estimator=estimator))
        _try_out(member)
    if not members:
        raise InputError("members is empty. Give an estimator, or leave it out to use the recipe's members.")
    return tuple(members)


def with_own(
    listed: Sequence[MemberSettings], given: Sequence[OwnMember | str]
) -> tuple[MemberSettings, ...]:
    """Return the members that are ``given``, with each string replaced by the ``listed`` one of that name."""
    known = {member.name: member for member in listed}
    if unknown := [each for each in given if isinstance(each, str) and each not in known]:
        has = ", ".join(known) or "none"
        raise InputError(f"members: the recipe has none named {unknown[0]!r}. It has: {has}.")
    return tuple(known[each] if isinstance(each, str) else each for each in given)


def _last(estimator: Any) -> Any:
    if isinstance(estimator, SEARCHES):
        return _last(estimator.estimator)
    return _last(estimator.steps[-1][1]) if isinstance(estimator, Pipeline) and estimator.steps else estimator


def _free_name(name: str, members: Sequence[OwnMember | str]) -> str:
    taken = {each if isinstance(each, str) else each.name for each in members}
    return next(each for each in (name, *(f"{name} {n + 2}" for n in range(len(taken)))) if each not in taken)


def _try_out(member: OwnMember) -> None:
    """Fit the member and each kind of candidate in it to made-up rows, and export them."""
    width = max([16, *(count + 1 for count in _counts(member.estimator))])
    groups = np.arange(_SUBJECTS).repeat(max(10, width // 6))
    y, rng = groups % 2, np.random.default_rng(0)
    X = (rng.gamma(4.0, size=(len(y), width)) + y[:, None] * rng.uniform(0, 2, width)).astype(np.float32)
    rows = X.astype(np.float64)
    changes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for estimator in _candidates(member.estimator):
            try:
                with warnings.catch_warnings(record=True, action="always", category=FutureWarning) as said:
                    fitted = BySubject(estimator, name=member.name).fit(rows, y, groups)
                changes += (str(each.message) for each in said or ())
                export(member.name, fitted, rows)
            except InputError as error:
                steps = ", ".join(dict.fromkeys(type(each).__name__ for each, _ in steps_of(estimator)))
                raise InputError(f"In a trial of {steps} on made-up rows: {error}") from error
            except Exception as error:  # A user's step may raise anything.
                raise InputError(
                    f"The member {member.name} is refused: {_blame(estimator, error)}."
                ) from error
    for text in dict.fromkeys(changes):
        warnings.warn(f"The member {member.name}: {text}", FutureWarning, stacklevel=2)


def _blame(estimator: Estimator, error: Exception) -> StepError:
    if isinstance(error, StepError):
        return error
    foreign = (each for each, _ in steps_of(estimator) if not type(each).__module__.startswith("sklearn."))
    cause = "its ONNX form gives other probabilities" if "ONNX form" in str(error) else str(error).rstrip(".")
    return StepError.of(
        next(foreign, _last(estimator)), f"cannot go into a model file ({cause}). Use another"
    )


def _grids(estimator: Estimator) -> Iterator[tuple[Estimator, dict[str, list[Any]]]]:
    """Yield each search with each of its grids. A distribution gives one value."""
    for step, _ in steps_of(estimator):
        for grid in grids_of(step):
            yield step, {key: _choices(values) for key, values in grid.items()}


def _choices(values: Any) -> list[Any]:
    """Return a grid's values. A lone value gives none, so that scikit-learn asks for a list in the trial."""
    if hasattr(values, "rvs"):
        return [values.rvs(random_state=0)]
    return list(values) if np.iterable(values) else []


def _counts(estimator: Estimator) -> Iterator[int]:
    values = [pair for step, _ in steps_of(estimator) for pair in step.get_params(deep=False).items()]
    values += [(key, each) for _, grid in _grids(estimator) for key in grid for each in grid[key]]
    for key, value in values:
        if key.rpartition("__")[2] in _COUNTS and isinstance(value, int | np.integer):
            yield int(value)


def _candidates(estimator: Estimator) -> Iterator[Estimator]:
    """Yield the estimator, and then a search's choices that may be exported otherwise than its winner."""
    yield estimator
    for search, grid in _grids(estimator):
        first = {key: values[0] for key, values in grid.items()}
        kinds = [
            {key: value}
            for key, values in grid.items()
            for value in values[1:]
            if key.rpartition("__")[2] == "p" or not isinstance(value, int | float | np.number)
        ]
        for choice in [{}, *kinds]:
            yield clone(search.estimator).set_params(**clone(first | choice, safe=False))
