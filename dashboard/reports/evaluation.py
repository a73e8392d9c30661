"""An evaluation as one self-contained HTML page."""

from collections.abc import Callable
from importlib.util import find_spec

from classifier.cohort.checks import FILE_PROPERTIES
from classifier.evaluation.metrics import METRICS
from classifier.evaluation.recipe_figures import SHAP_FEATURES
from classifier.evaluation.results import Findings
from dashboard.reports import evaluation_curves as curves
from dashboard.reports import evaluation_features as features
from dashboard.reports import microstates
from dashboard.reports.page import render

# By the name that a recipe uses: how to draw it, its title and its caption.
FIGURES: dict[str, tuple[Callable[[Findings], str | list[str] | None], str, str]] = {
    "selection": (
        features.selection,
        "Selected features",
        "Selection runs afresh on each fold's training subjects. "
        "A feature that few folds keep is not a finding.",
    ),
    "kernel_pca": (
        features.kernel_pca,
        "Kernel PCA",
        "Each subject's mean of the features that most folds kept, under a cubic kernel. Where these same "
        "subjects chose the features, the groups look further apart than new subjects would be.",
    ),
    "importance": (
        features.importance,
        "Feature importance",
        "Gini importance in the model's first tree-based classifier. "
        "A high minimum means that the feature mattered in every fold.",
    ),
    "connectivity": (
        features.connectivity,
        "Connectivity",
        "Each group's mean, and the second minus the first. Columns are sources and rows are targets.",
    ),
    "fold_roc": (
        curves.fold_roc,
        "ROC by fold",
        "Test windows of each fold of the first repeat, and of each fold of the leaky split.",
    ),
    "feature_count": (
        features.feature_count,
        "Accuracy by number of features",
        "Each fold's classifier, refitted on its best-ranked features and scored on its held-out subjects. "
        "Choosing the peak of this curve and quoting its height would overstate the accuracy.",
    ),
    "shap": (features.shap, "SHAP values", "A dot for each of a sample of held-out windows from every fold."),
    "maps": (
        lambda findings: microstates.maps(findings.cohort_means, findings.evaluation.classes),
        "Microstate maps",
        "For this figure only. Each fold fits one set to its training subjects, since a set for each group "
        "would give the label away. Polarity is arbitrary.",
    ),
    "map_count": (
        lambda findings: microstates.map_count(findings.cohort_means),
        "Explained variance by number of maps",
        "Maps fitted to the peaks of global field power of all subjects. The features always use four.",
    ),
    "chi_square": (
        features.chi_square,
        "Chi-square scores",
        "Each feature's deciles against the class, on training windows. Bars are means, and ticks are folds. "
        "One person's windows are not independent, so the scores rank features and are not a test.",
    ),
    "threshold": (
        curves.threshold,
        "Threshold",
        "Scores of held-out windows at each threshold. Each fold chose its own on its training subjects.",
    ),
}

CONFOUNDS = {
    "amplitude": "Amplitude: power from 1 to 45 Hz",
    "mains": "Mains: power within 1 Hz of 50 and 60 Hz",
    "out_of_band": "Out of band: power above 52 Hz, without the mains",
}


def evaluation_report(findings: Findings) -> str:
    found = findings.evaluation
    own = []
    for name in dict.fromkeys(findings.figures):
        if name not in FIGURES:
            continue
        draw, title, caption = FIGURES[name]
        image = draw(findings)
        if image is None and name == "shap" and not find_spec("shap"):
            caption = "This figure needs the package shap. Install eegwatch again with its shap extra."
        elif image is None and name == "shap":
            caption = f"This needs the first voting classifier to have at most {SHAP_FEATURES} features."
        elif image is None:
            caption = "This recipe and these folds give the figure nothing to show."
        own.append((title, [image] if isinstance(image, str) else image or [], caption))
    curve = found.learning_curve
    tabled = findings.cohort_means if "microstate_table" in findings.figures else None
    return render(
        "evaluation.html",
        found=found,
        metrics=METRICS,
        confounds=CONFOUNDS,
        properties=FILE_PROPERTIES,
        overview=curves.overview(findings),
        decisions=None if found.following else curves.decisions(findings),
        permutation=curves.permutation(found.permutation) if found.permutation else None,
        learning=curves.learning(curve) if curve and len(curve.points) > 1 else None,
        microstates=microstates.table(tabled) if tabled else [],
        own=own,
        winners=features.winners(findings),
        subjects=list(zip(*findings.repeats, strict=True)),
        one_window=sum(len(each.p) <= 1 for each in findings.repeats[0]) > len(findings.repeats[0]) / 2,
        recipe=findings.recipe_text,
    )
