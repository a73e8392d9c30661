"""Time, spectral, entropy and fractal features of each channel (Emara et al. 2026)."""
