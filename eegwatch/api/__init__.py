"""What ``import eegwatch`` offers."""
