# One Gaussian for each class.
_target_: ecgbench.classifiers.QuadraticDiscriminant
priors: null
ridge: 1.0e-4
standardize: false # it would change nothing
grid: { ridge: [1.0e-4, 1.0e-2, 1.0] }
