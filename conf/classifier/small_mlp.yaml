# A perceptron with two hidden layers, set for experiment=live.
_target_: sklearn.neural_network.MLPClassifier
hidden_layer_sizes: [96, 48]
batch_size: 512
learning_rate_init: 0.001
alpha: 0.5
tol: 1.0e-3
n_iter_no_change: 3
standardize: true
grid: { alpha: [0.1, 0.5, 1.5] }
