# The two medians, then a 12-tap low-pass at 35 Hz (de Chazal 2004).
_target_: ecgbench.beats.filters.median_low_pass
widths: [71, 215]
taps: 12
hertz: 35
