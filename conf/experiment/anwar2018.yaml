# @package _global_
# Anwar 2018: a network on 18 beat types, as published. Its protocol shares patients.
defaults:
  - override /feature: anwar
  - override /classifier: mlp
  - override /protocol: intra_patient
  - override /filter: mean
classes: 18
label_map: anwar
records: { paced: true }
