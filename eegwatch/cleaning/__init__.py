"""Clean whole recordings into new files, for ``eegwatch clean``."""
