# A small convolutional network, for feature=raw. Copy this file for a network of your own.
_target_: ecgbench.classifiers.Network
module:
  _target_: ecgbench.classifiers.networks.modules.SmallCNN
  _partial_: true
  width: 16
  dropout: 0.2
epochs: 30
patience: 5 # epochs without a better macro F1 on the held-out patients
validation: 0.2 # the share of the training patients that is held out
batch_size: 256
learning_rate: 1.0e-3
class_weight: null
device: auto
threads: 1
standardize: false
grid: { module__width: [8, 16, 32] }
