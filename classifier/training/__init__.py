"""Fit and evaluate models, with whole subjects held out."""
