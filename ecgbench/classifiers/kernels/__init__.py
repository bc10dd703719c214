"""The inner loops of the SVM and the optimum-path forest, compiled with Numba."""
