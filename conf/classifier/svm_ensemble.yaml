# One weighted RBF SVM for each feature block, fused, as in Mondéjar-Guerra 2019.
_target_: ecgbench.classifiers.SVMEnsemble
rule: product # or sum, or rank
C: 0.001
gamma: auto
class_weight: inverse
tol: 1.0e-3
solver: native # or sklearn
blocks: $blocks
memory: $cache
n_jobs: $threads
standardize: true
grid: { C: [0.001, 0.01, 0.1] }
