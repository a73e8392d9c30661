"""Learning two conditions of one person while they are recorded."""
