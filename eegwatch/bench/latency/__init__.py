"""``bench latency``: how long a window takes from the source to a dashboard client."""
