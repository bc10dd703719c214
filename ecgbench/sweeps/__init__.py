"""Jobs: their identity, resuming, and launchers."""
