"""The resting spectrum: regional power, asymmetry, the alpha peak and the 1/f slope."""
