"""Get samples out of a source and onto Lab Streaming Layer."""
