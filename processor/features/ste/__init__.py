"""Symbolic transfer entropy between every ordered pair of channels (Ciprian et al. 2021)."""
