"""Every entry as an event: queries over types, tags and data."""
