"""The scenes in docs/pictures. All are simulated, and go through the real commands and Chromium."""
