"""Directed connectivity from a multivariate autoregressive model (Vazquez et al. 2021)."""
