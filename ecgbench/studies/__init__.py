"""Studies: each runs named variants of a method as one sweep, and makes tables of the results."""
