# Zahid 2023's self-operational network, for feature=zahid.
_target_: ecgbench.classifiers.Network
module:
  _target_: ecgbench.classifiers.networks.modules.SelfONN
  _partial_: true
  order: 3
epochs: 30
patience: 7
validation: 0 # as in the authors' code, the last epoch counts; theirs also watches DS2
batch_size: 1024
learning_rate: 0.005
step_epochs: 7
class_weight: null
device: auto
threads: 1
standardize: false
grid: { module__order: [1, 3] }
