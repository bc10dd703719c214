# Dias 2021: the ten features of rr, morph and hos.
blocks: [rr, morph, hos]
define:
  rr:
    _target_: ecgbench.features.intervals.logarithmic
    columns: [previous, next, median, record]
  morph:
    _target_: ecgbench.features.moments.amplitude
    columns: [maximum, minimum, variance, rms]
  hos:
    _target_: ecgbench.features.moments.shape
    columns: [kurtosis, skewness]
