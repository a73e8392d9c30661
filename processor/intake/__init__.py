"""The intake: it reads LSL, puts every stream on one clock, and loads no kernel and no model."""
