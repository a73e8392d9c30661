"""What a comparison finds. :class:`Comparison` is the JSON that ``compare`` prints."""

from typing import Any

import numpy as np
from msgspec import Struct

from classifier.cohort.covariates import Covariate
from classifier.comparison.statistics import Correlations, Effects
from classifier.evaluation.portrait import Portrait
from classifier.messages import DISCLAIMER
from processor.features.wording import describe, unit_in
from streamer.source import Floats, Indices

LEVEL = 0.05
"""A feature counts as differing if its q is below this."""


class FeatureEffect(Struct, frozen=True, kw_only=True):
    feature: str
    description: str
    unit: str
    effect: float
    """Hedges' g, or for a correlation Spearman's rho."""
    effect_low: float
    effect_high: float
    p: float
    q: float


class FamilyCount(Struct, frozen=True):
    features: int
    significant: int


class ColumnCorrelation(Struct, frozen=True, kw_only=True):
    column: str
    subjects: int
    significant: int
    strongest: tuple[FeatureEffect, ...]
    change: bool = False
    """Whether each person's change in the column was correlated, as in a paired design where it has one."""

    @property
    def title(self) -> str:
        return f"the change in {self.column}" if self.change else self.column


class Comparison(Struct, frozen=True, kw_only=True):
    cohort: str
    recipe: str
    classes: tuple[str, str]
    subjects: int
    """The people who were compared."""
    subjects_by_class: tuple[int, int]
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
    disclaimer: str = DISCLAIMER


class Correlated(Struct, frozen=True, eq=False):
    """A column against every feature, and the (subjects) scores and (subjects, features) values behind it."""

    found: Correlations
    scores: Floats
    values: Floats
    labels: Indices | None
    """None in a paired design, where the values are each person's change."""
    change: bool = False
    """Whether the scores are changes too."""


class Differences(Struct, frozen=True, kw_only=True, eq=False):
    """A comparison, and the material for its tables and report."""

    comparison: Comparison
    portrait: Portrait
    subjects: tuple[str, ...]
    effects: Effects
    correlated: dict[str, Correlated]
    recipe_text: str

    def feature_columns(self) -> dict[str, Any]:
        """Return the table of features, in the recipe's order."""
        names, found = self.portrait.names, self.effects
        columns: dict[str, Any] = {"feature": names, "effect": found.effect}
        columns |= {
            "effect_low": found.low,
            "effect_high": found.high,
            "p": found.p,
            "q": found.q,
            "t": found.t,
        }
        for label, means, sds in zip(self.comparison.classes, found.means, found.sds, strict=True):
            columns |= {f"mean_{label}": means, f"sd_{label}": sds}
        units = [unit_in(self.portrait.spec.families, name) for name in names]
        return columns | {"unit": units, "description": list(map(describe, names))}

    def subject_columns(self) -> dict[str, Any]:
        """Return the table of each subject's mean of each feature."""
        labels = [self.comparison.classes[label] for label in self.portrait.labels]
        values = dict(
            zip(self.portrait.names, self.portrait.means.T.astype(np.float32, order="C"), strict=True)
        )
        return {"subject": self.subjects, "label": labels} | values

    def correlation_columns(self, column: str) -> dict[str, Any]:
        names, found = self.portrait.names, self.correlated[column].found
        columns = {"column": [column] * len(names), "feature": names, "rho": found.rho}
        return columns | {"rho_low": found.low, "rho_high": found.high, "p": found.p, "q": found.q}
