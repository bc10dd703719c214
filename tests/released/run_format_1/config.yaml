dataset: synthetic
test_dataset: null
classes: 3
label_map: de_chazal
jitter: 9
jitter_shape: uniform
noise: none
snr: 12
repeats: 1
seed: 0
imbalance: default
tune:
  grid: null
  folds: 3
  metric: macro_f1
records:
  lead: null
  annotator: atr
  patients: null
  rate: null
  units: null
  paced: false
intervals: beats
align: 0
align_to: maximum
trim:
  annotations: 0
  samples: 0
split_201_202: false
feature:
  blocks:
  - all.rr
  define:
    all.rr:
      _target_: ecgbench.features.intervals.logarithmic
      columns:
      - previous
      - next
      - median
      - record
classifier:
  _target_: ecgbench.classifiers.LinearDiscriminant
  priors: equal
  covariance_weights: counts
  standardize: false
  grid:
    covariance_weights:
    - counts
    - equal
    - capped
protocol:
  _target_: ecgbench.evaluation.protocols.FixedSplit
  train: DS1
  test: DS2
filter:
  _target_: ecgbench.beats.filters.moving_average
  widths:
  - 73
  - 217
peaks: {}
selection: {}
augment: {}
