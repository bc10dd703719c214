# A committee of small networks over sequences of beats, for feature=each_lead.
_target_: ecgbench.classifiers.SequenceNetwork
module:
  _target_: ecgbench.classifiers.networks.context.Committee
  _partial_: true
  members: 5
  width: 48
  dilations: [1, 2, 4, 8, 16]
  dropout: 0.1
  view_dropout: 0.5 # the share of the training sequences that have one lead
  offset: 0.25
length: 64
epochs: 30 # the members share them out
validation: 0 # a few held-out patients would choose an epoch by chance
batch_size: 36
learning_rate: 7.0e-3
one_cycle: true
optimizer: adamw
weight_decay: 0.2
class_weight: { S: 0.5, V: 0.13 }
device: auto
threads: 1
standardize: false # the module scales both leads alike
grid: { module__width: [32, 48, 64] }
