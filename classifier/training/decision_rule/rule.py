"""Fits the decision rule to subjects that the members did not see."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from sklearn.linear_model import Ridge
from sklearn.metrics import precision_recall_curve, roc_auc_score

from classifier.decision.log_odds import balanced, fit_linear, logit
from classifier.decision.rule import Rule
from classifier.decision.voting import Method, Voter, Voting
from classifier.training.decision_rule.evidence import fit_evidence
from classifier.training.decision_rule.familiarity import fit_familiarity
from classifier.training.decision_rule.scored import ScoredSubject
from processor.features.names import family_of
from streamer.errors import InputError
from streamer.source import Floats

_EXPLAINED_WINDOWS = 1000


class DecisionSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A recipe's choices on voting and deciding. :class:`Voting` describes the methods."""

    voting: Method = "confidence"
    cascade_below: float = 0.9
    calibrate: bool = False
    """Calibrate each window's probability. The subject's probability always is."""
    tune_threshold: bool = False
    """Cut windows where F1 is highest, instead of at 0.5."""
    min_clean_s: float = 20.0
    familiarity_ignores: tuple[str, ...] = ()
    """Families that get no view of their own in familiarity."""

    def __post_init__(self) -> None:
        if not 0.5 <= self.cascade_below <= 1:
            raise InputError(f"cascade_below must be from 0.5 to 1, not {self.cascade_below:g}.")
        if not 0 <= self.min_clean_s <= 3600:
            raise InputError(f"min_clean_s must be from 0 to 3600, not {self.min_clean_s:g}.")


def fit_rule(
    held_out: Sequence[ScoredSubject],
    *,
    voters: Sequence[Voter],
    classes: tuple[str, str],
    feature_names: Sequence[str],
    window_s: float,
    settings: DecisionSettings = DecisionSettings(),  # noqa: B008
    refitted: Sequence[Floats] | None = None,
) -> Rule:
    """Return the rule for these subjects, each scored by members that were fitted without them.

    ``refitted`` holds the same windows as the final members score them. The explanation and ``adapt`` rest on
    it, so a model that will be saved should have it.
    """
    subjects = [subject.usable() for subject in held_out if subject.quality.any()]
    labels = np.array([subject.positive for subject in subjects], dtype=bool)
    for name, count in zip(classes, (np.sum(~labels), np.sum(labels)), strict=True):
        if count < 2:
            raise InputError(
                f"Only {count} {name} subjects in a training set have a usable window, and a decision needs "
                "2 or more. Add subjects, or see with `eegwatch predict` why windows are unusable."
            )
    families = {family_of(name) for name in feature_names}
    if not families - set(settings.familiarity_ignores):
        raise InputError("familiarity_ignores names every family in use. Leave at least one out of it.")
    voting = fit_voting(subjects, voters, settings)

    means = np.array([subject.features.mean(axis=0, dtype=np.float64) for subject in subjects])
    within = np.mean([subject.features.var(axis=0, dtype=np.float64) for subject in subjects], axis=0)
    negative, positive = means[~labels].mean(axis=0), means[labels].mean(axis=0)
    centre = (negative + positive) / 2
    scale = np.sqrt(means.var(axis=0) + within)
    scale[scale <= np.maximum(1e-6 * np.abs(centre), 1e-30)] = 1.0

    final = [subject.members for subject in subjects]
    if refitted is not None:
        final = [p[s.quality > 0] for s, p in zip(held_out, refitted, strict=True) if s.quality.any()]
    return Rule(
        classes=classes,
        feature_names=tuple(feature_names),
        window_s=window_s,
        voting=voting,
        evidence=fit_evidence(subjects, voting, window_s, settings.min_clean_s),
        familiarity=fit_familiarity(
            subjects, feature_names, window_s, centre, scale, settings.familiarity_ignores
        ),
        centre=centre,
        scale=scale,
        contrast=(positive - negative) / scale * _carried_over(subjects, final, voters, feature_names),
        jitter=np.sqrt(within) / scale,
        influence=_fit_influence(subjects, [voting.vote(p) for p in final], centre, scale),
    )


def fit_voting(
    held_out: Sequence[ScoredSubject], voters: Sequence[Voter], settings: DecisionSettings
) -> Voting:
    """Return the vote alone. Each class weighs the same in every fit, and so does each subject within it."""
    subjects = [subject for subject in held_out if subject.quality.any()]
    scored = [subject.members[subject.quality > 0] for subject in subjects]
    labels = np.array([subject.positive for subject in subjects], dtype=bool)
    sizes = np.array([len(rows) for rows in scored])
    members = np.concatenate(scored)
    y = labels.repeat(sizes)
    weight = (balanced(labels) / sizes).repeat(sizes)

    weights, bias = np.ones(len(voters)), 0.0
    if settings.voting == "confidence":
        skill = np.array([2 * roc_auc_score(y, p, sample_weight=weight) - 1 for p in members.T])
        weights = np.maximum(skill, 0.1) ** 2
    elif settings.voting == "stacking":
        stack, _ = fit_linear(members, y, weight)
        weights, bias = stack[:-1], float(stack[-1])

    voting = Voting(
        method=settings.voting,
        voters=tuple(voters),
        weights=tuple(weights.tolist()),
        bias=bias,
        cascade_below=settings.cascade_below,
    )
    if settings.calibrate:
        (slope, intercept), _ = fit_linear(logit(voting.vote(members)), y, weight)
        # A vote that is no better than chance must come out unsure, never turned upside down.
        voting = replace(voting, calibration=(max(float(slope), 0.01), float(intercept)))
    if not settings.tune_threshold:
        return voting
    precision, recall, cuts = precision_recall_curve(y, voting.vote(members), sample_weight=weight)
    best = int(np.argmax((precision * recall / np.maximum(precision + recall, 1e-12))[:-1]))
    return replace(voting, threshold=float(cuts[best] + (cuts[best - 1] if best else 0.0)) / 2)


def _carried_over(
    subjects: Sequence[ScoredSubject],
    final: Sequence[Floats],
    voters: Sequence[Voter],
    feature_names: Sequence[str],
) -> Floats:
    """Return, for each feature, the share of the gap between the classes that holds for new subjects.

    Members part the subjects that they were fitted on more widely than any others. A lab's controls that
    were moved onto the training controls would take its patients along, far into the negative side.
    """

    def gap(members: Sequence[Floats]) -> Floats:
        means = np.array([logit(p).mean(axis=0) for p in members])
        return np.asarray(means[labels].mean(axis=0) - means[~labels].mean(axis=0))

    labels = np.array([subject.positive for subject in subjects], dtype=bool)
    shares = np.clip(gap([subject.members for subject in subjects]) / np.maximum(gap(final), 1e-9), 0, 1)
    by_family: dict[str, list[float]] = {}
    for voter, share in zip(voters, shares, strict=True):
        for family in voter.family.split("+"):
            by_family.setdefault(family, []).append(share)
    means = {family: np.mean(each) for family, each in by_family.items()}
    return np.array([means.get(family_of(name), shares.mean()) for name in feature_names])


def _fit_influence(
    subjects: Sequence[ScoredSubject], votes: Sequence[Floats], centre: Floats, scale: Floats
) -> Floats:
    each = max(_EXPLAINED_WINDOWS // len(subjects), 1)
    picks = [np.unique(np.linspace(0, len(p) - 1, each).astype(int)) for p in votes]
    z = np.concatenate([(s.features[i] - centre) / scale for s, i in zip(subjects, picks, strict=True)])
    log_odds = logit(np.concatenate([p[i] for p, i in zip(votes, picks, strict=True)]))
    return np.asarray(Ridge(alpha=0.3 * z.shape[1]).fit(z, log_odds).coef_, dtype=np.float64)
