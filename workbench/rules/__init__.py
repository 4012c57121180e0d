"""Writing and running rule sets."""
