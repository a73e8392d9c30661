"""Each measure as a plain function. A signal is an array of (channels, samples), and is not filtered here."""

from processor.artifacts.atar import atar
from processor.features.covariance.logarithm import log_covariance
from processor.features.microstates.backfit import backfit, microstate_parameters
from processor.features.microstates.maps import explained_variance, fit_maps, gfp_peaks
from processor.features.microstates.naming import name_maps
from processor.features.multiscale.entropy import permutation_entropy, shannon_entropy, wavelet_entropy
from processor.features.multiscale.fractal import dfa, higuchi_fd, katz_fd, petrosian_fd
from processor.features.multiscale.moments import time_statistics
from processor.features.multiscale.regularity import fuzzy_entropy, sample_entropy
from processor.features.multiscale.spectrum import band_powers, spectrum_statistics, welch
from processor.features.mvar.measures import connectivity
from processor.features.mvar.model import fit_mvar, whiteness
from processor.features.phase.synchrony import phase_connectivity
from processor.features.resting.fit import fit_spectrum
from processor.features.ste.entropy import symbolic_transfer_entropy

__all__ = [
    "atar",
    "backfit",
    "band_powers",
    "connectivity",
    "dfa",
    "explained_variance",
    "fit_maps",
    "fit_mvar",
    "fit_spectrum",
    "fuzzy_entropy",
    "gfp_peaks",
    "higuchi_fd",
    "katz_fd",
    "log_covariance",
    "microstate_parameters",
    "name_maps",
    "permutation_entropy",
    "petrosian_fd",
    "phase_connectivity",
    "sample_entropy",
    "shannon_entropy",
    "spectrum_statistics",
    "symbolic_transfer_entropy",
    "time_statistics",
    "wavelet_entropy",
    "welch",
    "whiteness",
]
