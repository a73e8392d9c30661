"""The average of the signal around a marker, kept up as its trials arrive."""
