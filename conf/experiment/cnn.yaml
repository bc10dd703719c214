# @package _global_
# A plain small network on raw windows and intervals, to be copied. It needs PyTorch.
defaults:
  - override /feature: raw
  - override /classifier: cnn
  - override /filter: median
