# @package _global_
# The method to label recordings with: its own detector, and networks over sequences of beats on
# one lead or two. It needs PyTorch.
defaults:
  - override /feature: each_lead
  - override /classifier: context
  - override /filter: chazal
  - override /peaks: envelope
  - override /augment: simulate
align: 36
align_to: joint_energy
imbalance: per_patient
