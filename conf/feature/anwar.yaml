# Anwar 2018: ICA of two Meyer wavelet bands, four intervals and Teager energy.
blocks: [approximation, detail, chazal.rr, teager]
define:
  approximation: &band
    _target_: ecgbench.features.wavelets.coefficients
    before: 100
    after: 100
    wavelet: dmey
    bands: [A4]
    transform: { _target_: sklearn.decomposition.FastICA, n_components: 6 }
  detail:
    <<: *band
    bands: [D4]
  teager:
    _target_: ecgbench.features.waveform.teager_energy
    columns: [energy]
