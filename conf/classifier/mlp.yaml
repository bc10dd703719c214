# Anwar 2018's network of ten hidden layers, trained with Adam.
_target_: sklearn.neural_network.MLPClassifier
hidden_layer_sizes: [50, 50, 50, 50, 50, 50, 50, 50, 50, 50]
solver: adam
learning_rate_init: 0.001
alpha: 1.0e-4
tol: 1.0e-3
n_iter_no_change: 5
standardize: true
grid: { alpha: [1.0e-4, 1.0e-2] }
