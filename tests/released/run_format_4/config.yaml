# choices: {experiment: none, feature: rr, classifier: ld, filter: moving_average, peaks: annotated, augment: none, selection: none, protocol: rotation, assist: none}
dataset: synthetic
test_dataset: null
also_train: null
also_test: null
classes: 3
label_map: de_chazal
jitter: 9
jitter_shape: uniform
noise: none
snr: 12
repeats: 2
seed: 0
imbalance: default
tune:
  grid: null
  folds: 3
  metric: macro_f1
records:
  lead: null
  second_lead: null
  annotator: atr
  patients: null
  patient_pattern: null
  rate: null
  units: null
  gain: null
  zero: null
  paced: false
test_records:
  lead: null
  second_lead: null
  annotator: null
  patients: null
  patient_pattern: null
  rate: null
  units: null
  gain: null
  zero: null
  paced: null
intervals: beats
align: 0
align_to: maximum
trim:
  annotations: 0
  samples: 30000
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
  _target_: ecgbench.evaluation.protocols.Rotation
  group_size: 25
filter:
  _target_: ecgbench.beats.filters.moving_average
  widths:
  - 73
  - 217
peaks: {}
selection: {}
augment: {}
assist: {}
