# The best k features for each pair of classes.
_target_: ecgbench.methods.selection.pairwise
k: 3
