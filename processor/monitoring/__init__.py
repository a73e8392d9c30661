"""Features and feedback on a source's own montage, with bad electrodes left out. No model is needed."""
