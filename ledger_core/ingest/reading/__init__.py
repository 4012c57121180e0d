"""From the bytes of a file, in any format, to a header and rows of trimmed text."""
