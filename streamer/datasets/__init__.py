"""Download the public cohorts. This is the only part of eegwatch that calls out."""
