"""Turn samples into feature frames."""
