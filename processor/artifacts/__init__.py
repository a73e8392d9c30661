"""Causal artifact removal."""
