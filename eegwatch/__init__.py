"""Real-time EEG analysis. A research tool, not a diagnostic device."""
