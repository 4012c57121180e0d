"""Building and verifying audit packages."""
