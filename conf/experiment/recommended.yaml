# @package _global_
# The baseline to beat: boosted trees on patient-relative features of one lead.
defaults:
  - override /feature: relative
  - override /classifier: boosting
  - override /filter: chazal
  - override /augment: splice
align: 26
align_to: energy
imbalance: per_patient
