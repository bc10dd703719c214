# Optimum-path forest.
_target_: ecgbench.classifiers.OptimumPathForest
distance: manhattan # or euclidean, canberra, squared_chi_squared, bray_curtis, chi_square
n_jobs: $threads
standardize: true
grid: { distance: [manhattan, euclidean] }
