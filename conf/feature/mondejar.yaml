# Mondéjar-Guerra 2019: RR, wavelet, HOS, morphology and LBP blocks.
blocks: [rr, wavelet, hos, morph, lbp]
define:
  rr:
    _target_: ecgbench.features.intervals.trailing
    seconds: 300 # the paper says 20 minutes; its results follow from 5
    columns: [previous, next, local, long, previous_rel, next_rel, local_rel, long_rel]
  wavelet:
    _target_: ecgbench.features.wavelets.coefficients
    before: 90
    after: 90
    wavelet: db1
    bands: [A3]
  hos:
    _target_: ecgbench.features.moments.shape
    before: 75
    after: 75
    pieces: 5
  morph:
    _target_: ecgbench.features.waveform.landmark_distances
    columns: [p, q, s, t]
  lbp:
    _target_: ecgbench.features.waveform.binary_patterns
