# Floating forward search for up to k features, judged by a linear discriminant.
_target_: ecgbench.methods.selection.floating
k: 6
folds: 3
estimator: { _target_: ecgbench.classifiers.LinearDiscriminant }
