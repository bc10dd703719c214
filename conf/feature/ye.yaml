# Set F, a reconstruction of Ye 2010: wavelets and ICA of two leads under PCA, and intervals.
blocks: [first_lead, second_lead, chazal.rr]
define:
  first_lead: &lead
    _target_: ecgbench.features.waveform.samples
    before: 100
    after: 200
    transform:
      _target_: sklearn.pipeline.make_pipeline
      _args_:
        - _target_: sklearn.pipeline.make_union
          _args_:
            - _target_: sklearn.preprocessing.FunctionTransformer
              func:
                _target_: ecgbench.features.wavelets.decompose
                _partial_: true
                wavelet: db8
                bands: [A4, D4, D3]
            - { _target_: sklearn.decomposition.FastICA, n_components: 18 }
        - { _target_: sklearn.decomposition.PCA, n_components: 48 }
  second_lead:
    <<: *lead
    second_lead: true
