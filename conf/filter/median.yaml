# Subtract two moving medians in series.
_target_: ecgbench.beats.filters.median
widths: [71, 215]
