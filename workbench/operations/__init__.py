"""Running an installation: the web server, its probes, logs and metrics, and what it says during an outage."""
