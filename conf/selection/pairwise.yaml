# The best k features for each pair of classes.
_target_: ecgbench.evaluation.selection.pairwise
k: 3
