# One weighted RBF SVM on all features, set as in Mondéjar-Guerra 2019.
_target_: ecgbench.classifiers.KernelSVM
C: 0.001
gamma: auto
class_weight: inverse
tol: 1.0e-3
vote: sigmoid
solver: native # or sklearn
n_jobs: $threads
standardize: true
grid: { C: [0.001, 0.01, 0.1] }
