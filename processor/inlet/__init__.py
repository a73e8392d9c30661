"""Read an LSL stream as blocks of microvolts, with its gaps and faults made plain."""
