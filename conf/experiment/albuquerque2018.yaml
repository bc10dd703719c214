# @package _global_
# Albuquerque 2018: optimum-path forest with the Manhattan distance on set D.
# The paper names no filter or scaling: see docs/methods.md for ours.
defaults:
  - override /feature: yu_chen
  - override /classifier: opf
classes: 5
