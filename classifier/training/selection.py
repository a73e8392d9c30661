"""The steps that a recipe can name in ``[[selection]]``, and their options."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct
from sklearn.feature_selection import VarianceThreshold

from classifier.training.members import Count, Folds
from classifier.training.selectors.contingency import ChiSquare, MutualInformation
from classifier.training.selectors.elimination import RecursiveElimination
from classifier.training.selectors.mrmr import Mrmr
from classifier.training.selectors.relief import ConsensusRelief
from classifier.training.splits import Estimator


class StepSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="method"):
    """A step of feature selection. A subclass's tag is the recipe's ``method``."""

    def build(self, seed: int) -> Estimator:
        raise NotImplementedError


class VarianceStep(StepSettings, frozen=True, kw_only=True, tag="variance"):
    """Keeps the features whose variance is ``above`` a limit."""

    above: Annotated[float, Meta(ge=0, le=1e30)] = 0.0

    def build(self, seed: int) -> Estimator:
        return VarianceThreshold(self.above)


class ChiSquareStep(StepSettings, frozen=True, kw_only=True, tag="chi_square"):
    """Keeps the best features by a chi-square test."""

    keep: Count

    def build(self, seed: int) -> Estimator:
        return ChiSquare(self.keep)


class InformationStep(StepSettings, frozen=True, kw_only=True, tag="mutual_information"):
    """Keeps the features that share most information with the label."""

    keep: Count

    def build(self, seed: int) -> Estimator:
        return MutualInformation(self.keep)


class EliminationStep(StepSettings, frozen=True, kw_only=True, tag="rfe"):
    """Keeps the features that survive recursive elimination."""

    keep: Count

    def build(self, seed: int) -> Estimator:
        return RecursiveElimination(self.keep, random_state=seed)


class MrmrStep(StepSettings, frozen=True, kw_only=True, tag="mrmr"):
    """Keeps features by minimum redundancy and maximum relevance."""

    keep: Count

    def build(self, seed: int) -> Estimator:
        return Mrmr(self.keep)


class ReliefStep(StepSettings, frozen=True, kw_only=True, tag="relief"):
    """Keeps the best features by Relief, in nested cross-validation."""

    keep: Count
    outer: Folds = 5
    inner: Folds = 5
    neighbors: Count = 10

    def build(self, seed: int) -> Estimator:
        return ConsensusRelief(
            self.keep, outer=self.outer, inner=self.inner, neighbors=self.neighbors, random_state=seed
        )


AnyStep: TypeAlias = VarianceStep | ChiSquareStep | InformationStep | EliminationStep | MrmrStep | ReliefStep
