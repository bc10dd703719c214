# Nearest neighbour.
_target_: sklearn.neighbors.KNeighborsClassifier
n_neighbors: 1
standardize: true
grid: { n_neighbors: [1, 5, 25] }
