"""The pages under Schema."""
