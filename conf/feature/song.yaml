# Set C, a reconstruction of Song 2005: Haar details and two intervals.
blocks: [wavelet, rr]
define:
  wavelet:
    _target_: ecgbench.features.wavelets.coefficients
    before: 72
    after: 72
    wavelet: haar
    bands: [D4, D5, D6, D7]
    mode: reflect # by default, the last detail of an odd length is a value less itself
  rr:
    _target_: ecgbench.features.intervals.plain
    kinds: [previous, next]
    columns: [previous, next]
