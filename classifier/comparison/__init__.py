"""What differs between groups or conditions, feature by feature."""
