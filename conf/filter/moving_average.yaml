# Subtract two moving averages in series (Dias 2021).
_target_: ecgbench.beats.filters.moving_average
widths: [73, 217]
