# @package _global_
# De Chazal 2004: a weighted linear discriminant for each of two leads, as published.
# doi:10.1109/TBME.2004.827359
defaults:
  - override /feature: chazal_leads
  - override /classifier: ld_ensemble
  - override /filter: chazal
classes: 5
