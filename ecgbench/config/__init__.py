"""From overrides to an `Experiment`: compose a config with Hydra, check it, and build its parts."""
