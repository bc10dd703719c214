# Set B, a reconstruction of Güler 2005: statistics of db2 bands.
blocks: [wavelet]
define:
  wavelet:
    _target_: ecgbench.features.wavelets.band_levels
    before: 128
    after: 128
    wavelet: db2
    bands: [D1, D2, D3, D4, A4]
