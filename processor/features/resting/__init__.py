"""What a resting paper reports of the spectrum: regional power, asymmetry, the alpha peak and the 1/f slope."""
