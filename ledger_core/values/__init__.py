"""Value types, their canonical forms, and conversions from text."""
