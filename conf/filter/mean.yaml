# Subtract the record's mean (Anwar 2018).
_target_: ecgbench.beats.filters.subtract_mean
