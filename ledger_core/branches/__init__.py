"""Named sets of draft writes, which a second person can look over before they are merged."""
