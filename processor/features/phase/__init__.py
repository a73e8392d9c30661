"""Coherence and phase synchrony between channels or regions, band by band."""
