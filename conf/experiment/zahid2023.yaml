# @package _global_
# Zahid 2023: a self-operational network on a wavelet transform. It needs PyTorch.
# doi:10.1109/TBME.2022.3187874
defaults:
  - override /feature: zahid
  - override /classifier: self_onn
  - override /filter: median
align: 18
trim: { annotations: 2 }
