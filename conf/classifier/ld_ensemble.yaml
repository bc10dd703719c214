# One linear discriminant for each feature block, their posteriors multiplied (de Chazal 2004).
_target_: ecgbench.classifiers.DiscriminantEnsemble
priors: { N: 10, S: 10, V: 10, F: 10, Q: 1 }
covariance_weights: capped # at 400 beats a class; or counts, or equal
blocks: $blocks
standardize: false # it would change nothing
grid: { covariance_weights: [counts, equal, capped] }
