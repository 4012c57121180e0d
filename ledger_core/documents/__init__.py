"""Documents: JSON envelopes under a URI, each with a hash chain of revisions."""
