"""Turn frames into probabilities and a decision."""
