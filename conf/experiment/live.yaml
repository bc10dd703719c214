# @package _global_
# The baseline for wearables: one lead, a delay of at most 4 s, and a small network without PyTorch.
defaults:
  - override /feature: live
  - override /classifier: small_mlp
  - override /filter: moving_average
  - override /peaks: live
  - override /augment: simulate_no_strips
quality: live
align: 26
align_to: energy
