"""report.html: the package for a reader with only a browser."""
