"""The matrix logarithm of the covariance between channels, band by band."""
