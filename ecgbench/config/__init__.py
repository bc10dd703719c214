"""From overrides to an `Experiment`: declare the settings, compose them, and build the parts."""
