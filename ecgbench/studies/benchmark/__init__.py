"""The fixed suite that sets a method beside every built-in one, and its output for a paper."""
