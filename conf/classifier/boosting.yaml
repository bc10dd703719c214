# Gradient-boosted trees, set for the recommended method.
_target_: ecgbench.classifiers.boosting.BoostedTrees
max_iter: 80
learning_rate: 0.12
max_leaf_nodes: 16
max_features: 0.15
min_samples_leaf: 40
l2_regularization: 5.0
max_bins: 63
class_weight: { 1: 0.4 } # S counts for less, as augment=splice is full of it
early_stopping: false # it would validate on beats of training patients
standardize: false
grid: { max_leaf_nodes: [8, 16, 32] }
