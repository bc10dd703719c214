# @package _global_
# Dias 2021: ten features and a linear discriminant, as published.
# doi:10.1016/j.cmpb.2021.105948
# As in the paper, rhythm and noise marks end RR intervals; intervals=beats switches that off.
intervals: annotations
trim: { annotations: 20 }
split_201_202: true
repeats: 33
