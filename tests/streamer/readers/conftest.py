import pickle

import pytest


@pytest.fixture(autouse=True)
def each_clock_fitted_once(monkeypatch):
    """pyxdf takes a thousand steps to fit a clock, and the damaged copies of a file mostly have the same."""
    from pyxdf import pyxdf

    fit, fits = pyxdf._robust_fit, {}

    def once(*arguments, **options):
        if (key := pickle.dumps((arguments, options))) not in fits:
            fits[key] = fit(*arguments, **options)
        return fits[key].copy()

    monkeypatch.setattr(pyxdf, "_robust_fit", once)
