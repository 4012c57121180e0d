"""One module for each resource: its shapes, and routes that are thin over what the pages call."""
