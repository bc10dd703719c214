# Set D, a reconstruction of Yu and Chen 2007: variances of Haar bands, and one interval.
blocks: [wavelet, rr]
define:
  wavelet:
    _target_: ecgbench.features.wavelets.band_variances
    before: 32
    after: 32
    wavelet: haar
    bands: [A2, D2, D1]
  rr:
    _target_: ecgbench.features.intervals.plain
    kinds: [previous]
    columns: [previous]
