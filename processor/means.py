"""Reduce many windows, such as a subject's or a condition's, to one value of each feature."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import astuple, replace
from numpy.typing import ArrayLike

from processor.features.names import split
from processor.features.resting.options import FITTED, SPECTRUM, spectrum_names
from processor.features.resting.settings import RestingSettings
from processor.spec import Spec
from streamer.source import Floats


class MeanOfWindows:
    """The mean of the features ``names`` over the windows that are added.

    The alpha peak and the aperiodic values are not averaged. They are fitted to the mean spectrum, whose bins
    follow ``names`` as inner features of :attr:`spec`.
    """

    def __init__(self, spec: Spec, names: Sequence[str]) -> None:
        self.names, inner = tuple(names), []
        self._settings = next((each for each in spec.families if isinstance(each, RestingSettings)), None)
        quantities = {f"resting/{quantity}": row for row, quantity in enumerate(FITTED) if self._settings}
        fits = {at: name for at, name in enumerate(map(split, names)) if name.quantity in quantities}
        places = list(dict.fromkeys(name.place for name in fits.values()))
        self._fits = [(at, quantities[name.quantity], places.index(name.place)) for at, name in fits.items()]
        if self._settings and fits:
            from processor.features.resting.rolling import periodogram_for

            freqs = periodogram_for(self._settings, spec.sfreq).freqs
            self._freqs = freqs[self._settings.fitted_bins(freqs, spec.sfreq)]
            inner = [name for place in places for name in spectrum_names(place, len(self._freqs))]
        self.features = (*self.names, *inner)
        self.spec = replace(spec, features=self.features)
        """What to compute the windows with."""
        self._sums, self._counts = np.zeros((2, len(self.features)))

    def add(self, values: ArrayLike) -> None:
        """Take in usable windows, as (windows, ``spec.features``)."""
        rows = np.asarray(values).reshape(-1, len(self._sums))
        known = np.isfinite(rows)
        self._sums += rows.sum(axis=0, dtype=np.float64, where=known)
        self._counts += known.sum(axis=0)

    def values(self) -> Floats:
        """Return a value for each of ``names``, which is NaN if no window had one."""
        means = self._sums / np.where(self._counts > 0, self._counts, np.nan)
        values, bins = np.split(means, [len(self.names)])
        if self._settings and self._fits:
            from processor.features.resting.fit import fit_bins

            spectra = bins.reshape(-1, len(self._freqs))
            found = np.array(astuple(fit_bins(self._freqs, np.nan_to_num(spectra), self._settings.alpha_hz)))
            found[:, np.isnan(spectra).any(axis=1)] = np.nan
            columns, quantities, places = np.array(self._fits).T
            values[columns] = found[quantities, places]
        return values


def is_inner(name: str) -> bool:
    """Return whether a feature only serves :class:`MeanOfWindows`, and is not for people to see."""
    return name.startswith(SPECTRUM)
