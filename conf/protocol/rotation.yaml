# Each group of patients trains one model in turn, which is tested on the other groups.
_target_: ecgbench.evaluation.protocols.Rotation
group_size: 25 # about this many patients, where a dataset has no split of its own
