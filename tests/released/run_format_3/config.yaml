# choices: {experiment: none, feature: all, classifier: ld, protocol: lopocv, filter: moving_average, peaks: annotated, augment: none, selection: none}
dataset:
- a
- b
test_dataset: null
also_train: null
also_test: null
classes: 3
label_map: de_chazal
jitter: 0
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
  samples: 0
split_201_202: false
feature:
  blocks:
  - rr
  - morph
  - hos
  define:
    rr:
      _target_: ecgbench.features.intervals.logarithmic
      columns:
      - previous
      - next
      - median
      - record
    morph:
      _target_: ecgbench.features.moments.amplitude
      columns:
      - maximum
      - minimum
      - variance
      - rms
    hos:
      _target_: ecgbench.features.moments.shape
      columns:
      - kurtosis
      - skewness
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
  _target_: ecgbench.evaluation.protocols.PatientFolds
filter:
  _target_: ecgbench.beats.filters.moving_average
  widths:
  - 73
  - 217
peaks: {}
selection: {}
augment: {}
