# Set E, a reconstruction of Yu and Chou 2008: independent components, and one interval.
blocks: [ica, yu_chen.rr]
define:
  ica:
    _target_: ecgbench.features.waveform.samples
    before: 100
    after: 100
    transform: { _target_: sklearn.decomposition.FastICA, n_components: 30 }
