"""Microstates: four scalp maps and the way the signal moves among them (Keihani et al. 2022)."""
