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

dataset: mitdb # or another named dataset, the path of a folder of records, or a list of them
test_dataset: null # for protocol=cross_database
also_train: null # a dataset, or a list of them, added to every training fold
also_test: null # the same, tested beside the protocol's test records and never trained on
classes: 3
label_map: de_chazal

jitter: 0 # δ, in samples at 360 Hz
jitter_shape: uniform # for gaussian, δ is the SD
noise: none
snr: 12 # dB
repeats: 1
seed: 0

imbalance: default # the classifier's own weights or priors
tune:
  grid: null # {parameter: [values]}, or "default" for the classifier's own
  folds: 3
  metric: macro_f1

records:
  lead: null # MLII or II if there is one, else the first
  second_lead: null # for methods that use one: V1, else the next; "none" withholds it
  annotator: atr
  patients: null # a table of record and patient; each patients.csv in the folder by default
  patient_pattern: null # a regular expression that finds the patient in a record's path
  rate: null # Hz, for text files that do not show it
  units: null # for files that do not show them
  gain: null # for text files in ADC units: how many make a mV
  zero: null # and which of them is 0 mV
  paced: false # keep MIT-BIH's four paced records

# The same for test_dataset. null follows records, and "default" does not.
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

# Where presets depart from the defaults.
intervals: beats # "annotations" lets rhythm and noise marks end an RR interval
align: 0 # after jitter, move each position by up to this many samples
align_to: maximum # of the signal; or its energy, or the joint_energy of both leads
trim: { annotations: 0, samples: 0 } # dropped at each end of a record
split_201_202: false # treat these two records of one patient as two patients
