"""The classifiers that a recipe can name in ``[[members]]``, and their options."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct
from sklearn import ensemble
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.tree import DecisionTreeClassifier

from classifier.training.estimators.feature_bagging import FeatureBagging
from classifier.training.estimators.neighbors import Neighbors
from classifier.training.estimators.search import BayesianSearch
from classifier.training.estimators.segment_bagging import SegmentBagging
from classifier.training.estimators.svm import QuadraticSvm, RbfSvm
from classifier.training.estimators.voting import Stacking, Vote
from classifier.training.splits import Estimator

Count: TypeAlias = Annotated[int, Meta(ge=1, le=100_000)]
Folds: TypeAlias = Annotated[int, Meta(ge=2, le=100)]
Positive: TypeAlias = Annotated[float, Meta(gt=0, le=1e9)]
Share: TypeAlias = Annotated[float, Meta(gt=0, le=1)]
Names: TypeAlias = Annotated[tuple[str, ...], Meta(min_length=1)]
Bases: TypeAlias = Sequence[Estimator]


class MemberSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="model"):
    """The options that all members have. A subclass's tag is the recipe's ``model``."""

    name: Annotated[str, Meta(min_length=1, max_length=64)]
    features: Names = ("*",)
    """Patterns for the features that it may use."""
    components: Count | None = None
    """Reduce them to this many principal components."""
    votes: bool = True
    """If not, it is only scored beside the others by ``evaluate``, and stays out of the model."""
    stage: Literal[1, 2] = 1
    """Under cascade voting, stage 2 answers where stage 1 is unsure."""

    def build(self, seed: int, bases: Bases) -> Estimator:
        """Return the unfitted classifier. ``bases`` are those that an ensemble's ``of`` names."""
        raise NotImplementedError


class Logistic(MemberSettings, frozen=True, kw_only=True, tag="logistic"):
    """Ridge logistic regression with balanced classes. A smaller ``c`` shrinks more."""

    c: Positive = 1.0

    def build(self, seed: int, bases: Bases) -> Estimator:
        return LogisticRegression(C=self.c, class_weight="balanced", max_iter=1000)


class Svm(MemberSettings, frozen=True, kw_only=True, tag="svm"):
    """A support vector machine with an RBF kernel."""

    c: Positive = 1.0
    gamma: Positive = 1.0

    def build(self, seed: int, bases: Bases) -> Estimator:
        return RbfSvm(c=self.c, gamma=self.gamma, random_state=seed)


class Quadratic(Svm, frozen=True, kw_only=True, tag="quadratic_svm"):
    """A support vector machine with a quadratic kernel."""

    def build(self, seed: int, bases: Bases) -> Estimator:
        return QuadraticSvm(c=self.c, gamma=self.gamma, random_state=seed)


class Lda(MemberSettings, frozen=True, kw_only=True, tag="lda"):
    """Linear discriminant analysis."""

    shrinkage: Share | None = None

    def build(self, seed: int, bases: Bases) -> Estimator:
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=self.shrinkage)


class NaiveBayes(MemberSettings, frozen=True, kw_only=True, tag="naive_bayes"):
    """Gaussian naive Bayes."""

    def build(self, seed: int, bases: Bases) -> Estimator:
        return GaussianNB()


class Knn(MemberSettings, frozen=True, kw_only=True, tag="knn"):
    """The k nearest neighbours."""

    neighbors: Count = 5

    def build(self, seed: int, bases: Bases) -> Estimator:
        return Neighbors(neighbors=self.neighbors)


class Tree(MemberSettings, frozen=True, kw_only=True, tag="tree"):
    """A decision tree."""

    min_leaf: Count = 1

    def build(self, seed: int, bases: Bases) -> Estimator:
        return DecisionTreeClassifier(min_samples_leaf=self.min_leaf, random_state=seed)


class Forest(MemberSettings, frozen=True, kw_only=True, tag="forest"):
    """A random forest."""

    trees: Count = 100
    min_leaf: Count = 1
    feature_share: Share | None = None
    """Of the features, tried at each split. By default, the square root of their number."""

    def build(self, seed: int, bases: Bases) -> Estimator:
        extra = isinstance(self, ExtraTrees)
        return (ensemble.ExtraTreesClassifier if extra else ensemble.RandomForestClassifier)(
            self.trees,
            min_samples_leaf=self.min_leaf,
            max_features=self.feature_share or "sqrt",
            random_state=seed,
        )


class ExtraTrees(Forest, frozen=True, kw_only=True, tag="extra_trees"):
    """A forest of extremely randomised trees."""


class GradientBoosting(MemberSettings, frozen=True, kw_only=True, tag="gradient_boosting"):
    """Gradient-boosted trees."""

    trees: Count = 100

    def build(self, seed: int, bases: Bases) -> Estimator:
        return ensemble.GradientBoostingClassifier(
            n_estimators=self.trees, max_features="sqrt", random_state=seed
        )


class AdaBoost(MemberSettings, frozen=True, kw_only=True, tag="adaboost"):
    """AdaBoost of decision stumps."""

    trees: Count = 50

    def build(self, seed: int, bases: Bases) -> Estimator:
        return ensemble.AdaBoostClassifier(n_estimators=self.trees, random_state=seed)


class Mlp(MemberSettings, frozen=True, kw_only=True, tag="mlp"):
    """A neural network with one hidden layer."""

    units: Count = 100

    def build(self, seed: int, bases: Bases) -> Estimator:
        return MLPClassifier((self.units,), random_state=seed)


class Search(MemberSettings, frozen=True, kw_only=True, tag="search"):
    """A Bayesian search for the best kind of classifier and its settings."""

    trials: Count = 30
    folds: Folds = 5

    def build(self, seed: int, bases: Bases) -> Estimator:
        return BayesianSearch(trials=self.trials, folds=self.folds, random_state=seed)


class EnsembleSettings(MemberSettings, frozen=True, kw_only=True):
    """The options of a member that combines other members."""

    of: Names
    """Earlier members whose classifiers it combines. They are fitted afresh, on this member's features."""


class HardVote(EnsembleSettings, frozen=True, kw_only=True, tag="hard_vote"):
    """A majority vote of other members."""

    def build(self, seed: int, bases: Bases) -> Estimator:
        return Vote(bases, hard=True)


class SoftVote(EnsembleSettings, frozen=True, kw_only=True, tag="soft_vote"):
    """The mean of other members' probabilities."""

    def build(self, seed: int, bases: Bases) -> Estimator:
        return Vote(bases)


class Stack(EnsembleSettings, frozen=True, kw_only=True, tag="stacking"):
    """A logistic regression on other members' probabilities."""

    folds: Folds = 3

    def build(self, seed: int, bases: Bases) -> Estimator:
        return Stacking(bases, folds=self.folds, random_state=seed)


class FeatureBags(EnsembleSettings, frozen=True, kw_only=True, tag="feature_bagging"):
    """A vote of other members, each fitted to a random subset of the features."""

    bags: Count = 8
    feature_share: Share = 0.5
    min_accuracy: Share = 0.7
    confidence: Share = 0.9

    def build(self, seed: int, bases: Bases) -> Estimator:
        return FeatureBagging(
            bases,
            bags=self.bags,
            share=self.feature_share,
            min_accuracy=self.min_accuracy,
            confidence=self.confidence,
            random_state=seed,
        )


class SegmentBags(EnsembleSettings, frozen=True, kw_only=True, tag="segment_bagging"):
    """A vote of other members, fitted to separate sets of subjects."""

    segments: Folds = 3

    def build(self, seed: int, bases: Bases) -> Estimator:
        return SegmentBagging(bases, segments=self.segments, random_state=seed)


AnyMember: TypeAlias = (
    Logistic | Svm | Quadratic | Lda | NaiveBayes | Knn | Tree | Forest | ExtraTrees | GradientBoosting
    | AdaBoost | Mlp | Search | HardVote | SoftVote | Stack | FeatureBags | SegmentBags
)  # fmt: skip
