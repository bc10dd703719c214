# @package _global_
# Mondéjar-Guerra 2019: the paper's best ensemble of SVMs, as published.
# doi:10.1016/j.bspc.2018.08.007
# As in the paper, rhythm and noise marks end RR intervals; intervals=beats switches that off.
defaults:
  - override /feature: mondejar_best
  - override /classifier: svm_ensemble
  - override /filter: median
classes: 4
label_map: ec57
intervals: annotations
align: 20
trim: { samples: 90 }
