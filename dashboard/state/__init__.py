"""What the dashboard knows of each source. Nothing here uses a socket."""
