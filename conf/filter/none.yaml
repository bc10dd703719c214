# The raw signal.
_target_: ecgbench.beats.filters.unfiltered
