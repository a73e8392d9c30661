"""From training subjects to a model. Everything that is learnt is learnt here, from those subjects alone."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.features import Dataset, Windows
from classifier.decision.equipment import Equipment
from classifier.decision.follower import FollowerSettings
from classifier.decision.voting import Voter
from classifier.model.archive import Graph
from classifier.model.schema import Member, Model, TrainingCohort
from classifier.training.decision_rule.rule import fit_rule
from classifier.training.decision_rule.scored import ScoredSubject
from classifier.training.fitted_members import (
    FittedMember,
    Rows,
    fit_members,
    predict_each,
    searched,
    training_rows,
)
from classifier.training.recipe import Recipe
from classifier.training.splits import subject_folds
from classifier.training.to_onnx import export
from processor.features.names import family_of
from processor.spec import Spec
from streamer.errors import InputError
from streamer.source import Floats, Indices

MIN_SUBJECTS = 2
"""Of each class in a training set, so that the decision rule can be fitted on held-out ones."""


class Fit(Struct, frozen=True, kw_only=True, eq=False):
    """A model and what it was made from. ``spec`` and ``names`` cover all features, used or not."""

    model: Model
    spec: Spec
    names: tuple[str, ...]
    used: Indices
    """The places in ``names`` of the model's features."""
    ensemble: Sequence[FittedMember]
    rows: Rows


def tabulate(dataset: Dataset, seed: int) -> tuple[Spec, tuple[str, ...], list[Windows]]:
    """Fit the families that need it. Return the specification, its features and each subject's windows."""
    spec, names = dataset.fit_spec(seed), dataset.names
    if (rest := dataset.fitted_part(spec)).families:
        from processor.engine import feature_names

        names += feature_names(rest)
    return spec, names, [dataset.windows(subject, spec) for subject in dataset.subjects]


def fit(recipe: Recipe, dataset: Dataset, seed: int, *, compare: bool = False, final: bool = False) -> Fit:
    """Fit a model to all of ``dataset``.

    ``compare`` also fits the members that do not vote. ``final`` spends more on the model's explanations.
    """
    spec, names, subjects = tabulate(dataset, seed)
    labels = dataset.labels
    rows = training_rows(recipe, subjects, labels, dataset.people)
    _check_usable(dataset, rows)
    ensemble = fit_members(
        recipe, [each for each in recipe.members if each.votes or compare], names, rows, seed
    )
    voting = [trained for trained in ensemble if trained.settings.votes]
    used = np.unique(np.concatenate([trained.columns for trained in voting]))
    features = tuple(names[i] for i in used)
    unseen = _out_of_fold(recipe, voting, names, rows, subjects, dataset.people, seed)
    rule = fit_rule(
        [
            ScoredSubject(
                positive=bool(y),
                t_end=s.t_end,
                quality=s.quality,
                features=s.values[:, used],
                members=p,
                starts=s.starts,
            )
            for s, y, p in zip(subjects, labels, unseen, strict=True)
        ],
        voters=voters(voting, names),
        classes=dataset.two_classes,
        feature_names=features,
        window_s=spec.window_s,
        settings=recipe.decision,
        refitted=predict_each(voting, subjects) if final else None,
    )
    prefixes = {family_of(name) for name in features}
    families = tuple(
        each.for_model(spec.layout) if final else each for each in spec.families if each.name in prefixes
    )
    model = Model(
        name=recipe.name,
        spec=replace(spec, features=features, families=families),
        cohort=_describe(dataset),
        recipe=recipe.text,
        members=tuple(
            Member(
                columns=tuple(np.searchsorted(used, trained.columns).tolist()),
                graph=Graph(export(trained.settings.name, trained.pipeline, rows.columns(trained.columns))),
            )
            for trained in voting
        ),
        rule=replace(
            rule,
            equipment=equipment_of(subjects),
            following=FollowerSettings() if dataset.of_conditions else None,
        ),
    )
    return Fit(model=model, spec=spec, names=names, used=used, ensemble=ensemble, rows=rows)


def equipment_of(subjects: Sequence[Windows]) -> Equipment | None:
    """Return the usual amplitudes of these subjects' recordings."""
    return Equipment.of(each.usual_level_uv for subject in subjects for each in subject.recordings())


def voters(ensemble: Sequence[FittedMember], names: Sequence[str]) -> list[Voter]:
    """Return each member's place in the vote, named for the families that it uses."""

    def family(trained: FittedMember) -> str:
        return "+".join(sorted({family_of(names[i]) for i in trained.columns}))

    return [Voter(trained.settings.name, family(trained), trained.settings.stage) for trained in ensemble]


def _out_of_fold(
    recipe: Recipe,
    ensemble: Sequence[FittedMember],
    names: Sequence[str],
    rows: Rows,
    subjects: list[Windows],
    people: Indices,
    seed: int,
) -> list[Floats]:
    """Score every window of each subject with features selected, and members fitted, without that subject."""
    members = [trained.settings for trained in ensemble]
    settled = searched(ensemble)
    scores = [np.full((len(each.t_end), len(ensemble)), 0.5) for each in subjects]
    for train, test in subject_folds(rows.y, rows.groups, recipe.inner_folds, seed):
        panel = fit_members(recipe, members, names, rows.where(train), seed, settled)
        held_out = np.flatnonzero(np.isin(people, rows.groups[test]))
        for i, p in zip(held_out, predict_each(panel, [subjects[i] for i in held_out]), strict=True):
            scores[i] = p
    return scores


def _check_usable(dataset: Dataset, rows: Rows) -> None:
    for label, name in enumerate(dataset.classes):
        usable = set(rows.groups[rows.y == label].tolist())
        if len(usable) < MIN_SUBJECTS:
            subjects = zip(dataset.subjects, dataset.people, strict=True)
            lost = [s.name for s, person in subjects if s.label == label and person not in usable]
            raise InputError(
                f"Too few {name} subjects have a usable window to train on. These have none: "
                f"{', '.join(lost[:10])}. `eegwatch predict` on their recordings gives the reasons."
            )


def _describe(dataset: Dataset) -> TrainingCohort:
    prints = {entry.info.fingerprint for subject in dataset.subjects for entry in subject.entries}
    return TrainingCohort(
        name=dataset.name,
        subjects=dataset.counts,
        fingerprints=tuple(sorted(filter(None, prints))),
        simulated=dataset.simulated,
    )
