"""What a comparison finds. :class:`Comparison` is the JSON that ``compare`` prints."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import UNSET, Struct, UnsetType

from classifier.cohort.covariates import Covariate
from classifier.comparison.designs import DesignResult, Pair
from classifier.comparison.overall import Overall
from classifier.comparison.statistics import Correlations, Effects, adjusted_ranks
from classifier.evaluation.cohort_means import CohortMeans
from classifier.messages import DISCLAIMER
from processor.features.wording import describe, unit_in
from streamer.source import Floats, Indices

LEVEL = 0.05
"""A feature counts as differing if its q is below this."""
SIGNAL_UNCHECKED = (
    "These checks cover only the cohort's table and how the files were recorded, so they do not clear the "
    "signal. compare does not check its amplitude, and warns of mains noise or power above 52 Hz only on "
    "strong evidence, which a small cohort seldom gives. eegwatch evaluate scores all three, for two labels."
)


class FeatureEffect(Struct, frozen=True, kw_only=True):
    """One feature's effect size, with its 95% interval, p and q."""

    feature: str
    description: str
    unit: str
    effect: float
    """Hedges' g, for a correlation Spearman's rho, or for an F test partial eta squared, with no interval."""
    effect_low: float
    effect_high: float
    p: float
    q: float


class FamilyCount(Struct, frozen=True):
    """How many features a family has, and how many of them differ."""

    features: int
    significant: int


class ColumnCorrelation(Struct, frozen=True, kw_only=True):
    """The summary of one column's correlations with the features."""

    column: str
    subjects: int
    significant: int
    strongest: tuple[FeatureEffect, ...]
    change: bool = False
    """Whether each person's change in the column was correlated, as in a paired design where it has one."""

    @property
    def title(self) -> str:
        return f"the change in {self.column}" if self.change else self.column


class PairSummary(Pair, frozen=True, kw_only=True):
    """The summary of the tests between two groups or conditions."""

    significant: int
    strongest: tuple[FeatureEffect, ...]


class Comparison(Struct, frozen=True, kw_only=True):
    """The summary of a comparison, as ``compare --json`` prints it."""

    cohort: str
    recipe: str
    classes: tuple[str, ...]
    subjects: int
    """The people who were compared."""
    subjects_by_class: tuple[int, ...]
    paired: bool
    test: str
    adjusted_for: tuple[str, ...]
    features: int
    significant: int
    """How many have a q below ``LEVEL``."""
    families: dict[str, FamilyCount]
    strongest: tuple[FeatureEffect, ...]
    correlations: tuple[ColumnCorrelation, ...]
    covariates: dict[str, Covariate]
    files: dict[str, Covariate]
    simulated: bool
    warnings: tuple[str, ...]
    left_out: tuple[str, ...]
    groups: dict[str, int] | UnsetType = UNSET
    """The people in each group, where the classes are conditions of several groups."""
    pairs: tuple[PairSummary, ...] | UnsetType = UNSET
    disclaimer: str = DISCLAIMER

    @property
    def design(self) -> str:
        """Which design the cohort was taken for, in plain words."""
        counts = self.groups or dict(zip(self.classes, self.subjects_by_class, strict=True))
        groups = (
            f"{len(counts)} separate groups of people, {_listed([f'{g} ({n})' for g, n in counts.items()])}"
        )
        conditions = f"{len(self.classes)} conditions, {_listed(self.classes)}"
        if len(self.classes) == 1:
            design = f"one group of {self.subjects} people. Their features are correlated with their scores"
        elif self.groups:
            design = f"{groups}, each recorded in {conditions}. The test asks if they change differently"
        elif self.paired:
            design = f"the same {self.subjects} people in {conditions}. Each is compared with themselves"
        else:
            design = groups
        return f"The cohort is treated as {design}." + " An overall test comes first, and then the pairs." * (
            len(self.classes) > 2 or len(counts) > 2
        )

    @property
    def title(self) -> str:
        if len(self.classes) == 1:
            return f"Correlations in {self.cohort}"
        sides = _listed(self.classes) if len(self.classes) > 2 else " against ".join(self.classes[::-1])
        return f"{sides}{', by group,' if self.groups else ''} in {self.cohort}"

    @property
    def symbol(self) -> str:
        """What ``effect`` is among the ``strongest``."""
        return "g" if max(len(self.classes), len(self.groups or ())) == 2 else "η²"

    @property
    def meaning(self) -> str:
        """How to read that effect."""
        if self.symbol != "g":
            return (
                "η² is the share of the variance that the tested difference explains (partial eta squared)."
            )
        if self.groups:
            change = "from {} to {}".format(*self.classes)
            return f"A positive g means more of a rise, or less of a fall, {change} in {[*self.groups][1]}."
        return f"A positive g means higher in {self.classes[1]}."


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"


class CorrelationData(Struct, frozen=True, eq=False):
    """One column's correlations, with the (subjects) scores and (subjects, features) values behind them."""

    found: Correlations
    scores: Floats
    values: Floats
    labels: Indices
    """Each person's group. In a design of conditions, the values are their change from first to last."""
    covariates: Floats
    places: Indices
    """Where each person is among the cohort's subjects."""
    change: bool = False
    """Whether the scores are changes too."""

    def points(self, feature: int) -> tuple[Indices, Floats | None]:
        """Return who has the feature, and their (score, value) as rho saw them if anything was taken out."""
        known = np.flatnonzero(np.isfinite(self.values[:, feature]))
        if np.isnan(self.found.rho[feature]):
            return known, None
        both = np.column_stack([self.scores, self.values[:, feature]])[known]
        return known, adjusted_ranks(both, self.covariates[known], self.labels[known])


class Differences(Struct, frozen=True, kw_only=True, eq=False):
    """A comparison, and the material for its tables and report."""

    comparison: Comparison
    cohort_means: CohortMeans
    subjects: tuple[str, ...]
    outcome: DesignResult
    correlated: dict[str, CorrelationData]
    recipe_text: str
    groups: tuple[str, ...] = ()
    """Each subject's group, where the classes are conditions of several groups."""
    drawn: tuple[int, ...] = ()
    """The places of the features that the user chose to have drawn."""

    def feature_columns(self) -> dict[str, Any]:
        """Return the table of features, in the recipe's order."""
        names, outcome = self.cohort_means.names, self.outcome
        columns: dict[str, Any] = {"feature": names}
        if isinstance(found := outcome.overall, Effects):
            columns |= _effect_columns(found)
        elif isinstance(found, Overall):
            columns |= {"eta_squared": found.effect, "p": found.p, "q": found.q}
            columns |= {"F": found.f, "df1": found.df1, "df2": found.df2}
        else:
            columns |= dict.fromkeys("pq", np.full(len(names), np.nan))
        for cell, means, sds in zip(outcome.cells, outcome.means, outcome.sds, strict=True):
            ending = cell and "_" + (cell.replace(", ", "_") if self.groups else cell)
            columns |= {f"mean{ending}": means, f"sd{ending}": sds}
        units = [unit_in(self.cohort_means.spec.families, name) for name in names]
        return columns | {"unit": units, "description": list(map(describe, names))}

    def pair_columns(self, pair: Pair) -> dict[str, Any]:
        names = self.cohort_means.names
        sides = {key: [getattr(pair, key)] * len(names) for key in ("kind", "first", "second", "within")}
        return sides | {"feature": names} | _effect_columns(self.outcome.pairs[pair])

    def subject_columns(self) -> dict[str, Any]:
        """Return the table of each subject's mean of each feature."""
        labels = [self.comparison.classes[label] for label in self.cohort_means.labels]
        values = dict(
            zip(self.cohort_means.names, self.cohort_means.means.T.astype(np.float32, order="C"), strict=True)
        )
        groups = {"group": self.groups} if self.groups else {}
        return {"subject": self.subjects, "label": labels} | groups | values

    def correlation_columns(self, column: str) -> dict[str, Any]:
        names, found = self.cohort_means.names, self.correlated[column].found
        columns = {"column": [column] * len(names), "feature": names, "rho": found.rho}
        return columns | {"rho_low": found.low, "rho_high": found.high, "p": found.p, "q": found.q}


def _effect_columns(found: Effects) -> dict[str, Floats]:
    interval = {"effect_low": found.low, "effect_high": found.high}
    return {"effect": found.effect, **interval, "p": found.p, "q": found.q, "t": found.t}
