"""What an evaluation finds. :class:`Evaluation` is the JSON that ``evaluate`` prints."""

from collections.abc import Sequence

from msgspec import Struct

from classifier.cohort.covariates import Covariate
from classifier.evaluation.by_column import ByColumn
from classifier.evaluation.cohort_means import CohortMeans
from classifier.evaluation.confounds import Confound
from classifier.evaluation.decision_scores import DecisionScores, seconds_to_decide
from classifier.evaluation.following import FollowingScores
from classifier.evaluation.held_out import HeldOutResult
from classifier.evaluation.leaky_split import LeakyFold, LeakyScores
from classifier.evaluation.learning_curve import LearningCurve
from classifier.evaluation.metrics import Scores
from classifier.evaluation.recipe_figures import RecipeFigures
from classifier.messages import DISCLAIMER


class MemberScores(Struct, frozen=True, kw_only=True):
    """The scores of one member alone. A subject's probability is the mean over their windows."""

    name: str
    votes: bool
    subject: Scores
    window: Scores
    training: Scores | None
    """On the rows that it was fitted to, as the mean over folds. It only shows how far it overfits."""


class Permutation(Struct, frozen=True):
    """The subject AUC of the whole procedure under shuffled labels, against that of the first repeat."""

    p: float
    observed_auc: float
    shuffled_auc: tuple[float, ...]


class Evaluation(Struct, frozen=True, kw_only=True):
    """The scores and checks of a recipe or a saved model, as ``evaluate --json`` prints them."""

    cohort: str
    name: str
    """Of the recipe or the saved model."""
    classes: tuple[str, str]
    subjects: int
    """People. One who is under both labels counts once here, and in both classes below."""
    subjects_by_class: tuple[int, int]
    paired: bool
    folds: int | None
    """None for a saved model, which is not refitted."""
    repeats: int
    error_rate: float
    subject: Scores
    window: Scores
    decided: DecisionScores
    members: tuple[MemberScores, ...]
    leaky: LeakyScores | None
    """Window scores when a subject's windows fall on both sides of the split. Not to be believed."""
    confounds: dict[str, Confound]
    covariates: dict[str, Covariate]
    """For each further column of the cohort's table."""
    files: dict[str, Covariate]
    by: ByColumn | None
    learning_curve: LearningCurve | None
    permutation: Permutation | None
    simulated: bool
    warnings: tuple[str, ...]
    left_out: tuple[str, ...]
    disclaimer: str = DISCLAIMER
    following: FollowingScores | None = None
    """For a model of conditions, which decides nothing."""

    @property
    def title(self) -> str:
        """What was evaluated on what. Two names that are the same get their kinds."""
        if self.name != self.cohort:
            return f"{self.name} on {self.cohort}"
        return f"The {'model' if self.folds is None else 'recipe'} {self.name} on the cohort {self.cohort}"

    @property
    def people_followed(self) -> str:
        """Who gave the two conditions, in words."""
        (a, b), (in_a, in_b) = self.classes, self.subjects_by_class
        each = f"each in {a} and {b}" if in_a == in_b == self.subjects else f"{in_a} in {a} and {in_b} in {b}"
        return f"{self.subjects} {'person' if self.subjects == 1 else 'people'}, {each}"

    @property
    def protocol(self) -> str:
        if self.folds is None:
            return "a saved model, not refitted"
        if self.by:
            return f"one {self.by.column} held out at a time"
        if self.folds == self.subjects:
            return "one subject left out at a time"
        return f"{self.folds} folds by subject, {self.repeats} repeat{'s' if self.repeats > 1 else ''}"

    @property
    def caveat(self) -> str | None:
        """What the scores rest on and eegwatch cannot check."""
        if self.folds is not None:
            return None
        return (
            "A saved model knows its training recordings only by their exact samples, so check that no one "
            "here was trained on in a cleaned, cut or other recording."
        )


class Findings(Struct, frozen=True, kw_only=True, eq=False):
    """An evaluation, and the material for its report."""

    evaluation: Evaluation
    repeats: Sequence[Sequence[HeldOutResult]]
    recipe_text: str
    figures: tuple[str, ...] = ()
    insights: Sequence[RecipeFigures] = ()
    """From each fold of the first repeat."""
    cohort_means: CohortMeans | None = None
    leaky_folds: Sequence[LeakyFold] = ()

    def predictions(self) -> list[dict[str, object]]:
        """Return a row for each subject in each repeat."""
        return [
            {
                "repeat": number,
                "fold": each.fold,
                "subject": each.subject,
                "label": self.evaluation.classes[each.label],
                "p": each.decision.p,
                "state": each.decision.state,
                "decided": each.decision.label,
                "decided_at_s": seconds_to_decide(each),
                "usable_windows": len(each.p),
                "recordings": len(each.runs),
            }
            for number, repeat in enumerate(self.repeats)
            for each in repeat
        ]
