"""Protocols, fitting, metrics and statistics, the same for every method."""
