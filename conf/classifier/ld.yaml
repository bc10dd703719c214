# Linear discriminant with equal priors.
_target_: ecgbench.classifiers.LinearDiscriminant
priors: equal
covariance_weights: counts # or equal, or capped at 400 beats a class
standardize: false # it would change nothing
grid: { covariance_weights: [counts, equal, capped] }
