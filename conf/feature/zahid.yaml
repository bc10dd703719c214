# Zahid 2023: a continuous wavelet transform as (frequencies, samples), and four intervals.
blocks: [scalogram, intervals]
define:
  scalogram:
    _target_: ecgbench.features.wavelets.scalogram
    before: 90
    after: 126
    wavelet: mexh
    hertz: [11, 21, 31, 41, 51, 61, 71, 81, 91]
    relative: true
  intervals:
    _target_: ecgbench.features.intervals.centred
    columns: [previous, next, local, ratio]
    transform: { _target_: sklearn.preprocessing.RobustScaler }
