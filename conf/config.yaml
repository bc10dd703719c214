# The default of every setting. `ecgbench --help` and docs/settings.md say what each one does.
defaults:
  - hydra_defaults
  - _self_
  - feature: all
  - classifier: ld
  - protocol: de_chazal
  - filter: moving_average
  - peaks: annotated
  - selection: none
  - augment: none
  - assist: none
  - experiment: none

dataset: mitdb
test_dataset: null
also_train: null
also_test: null
classes: 3
label_map: de_chazal

jitter: 0
jitter_shape: uniform
noise: none
snr: 12
degrade:
  rate: null
  bits: null
  invert: false
  lead: main
  noise: none
  function: null
  arguments: {}
  training: false
repeats: 1
seed: 0
profile: false

quality: standard
imbalance: default
tune:
  grid: null
  folds: 3
  metric: macro_f1
saw_test_data: false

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
trim: { annotations: 0, samples: 0 }
split_201_202: false
