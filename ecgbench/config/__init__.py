"""From overrides to an `Experiment`. Hydra's config objects go no further than this."""
