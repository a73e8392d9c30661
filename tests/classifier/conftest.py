"""Fixtures for the classifier's tests."""

import pytest


@pytest.fixture
def no_confound_scores(monkeypatch):
    """Spare the 75 fits that score a cohort's confounds, where the test reads nothing of them."""
    for module in "comparison.compare", "evaluation.summary":
        monkeypatch.setattr(f"classifier.{module}.score_confounds", lambda *_: {})
