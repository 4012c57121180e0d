"""The ledgers of an installation, and what every page about one shares."""
