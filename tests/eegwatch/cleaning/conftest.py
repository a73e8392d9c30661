import pytest


@pytest.fixture(autouse=True)
def few_iterations(monkeypatch):
    """An artifact's component is found early. The rest of a fit is spent on simulated, Gaussian sources."""
    monkeypatch.setattr("eegwatch.cleaning.components._ITERATIONS", 50)
