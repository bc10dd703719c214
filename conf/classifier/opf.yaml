# Optimum-path forest.
_target_: ecgbench.classifiers.OptimumPathForest
distance: manhattan # or euclidean, canberra, squared_chi_squared, bray_curtis, chi_square
n_jobs: $threads
standardize: scale_only # four of the distances divide by x + y, so 0 must stay where it is
grid: { distance: [manhattan, euclidean] }
