"""Protocols, perturbations, matching to the truth and statistics, the same for every method."""
