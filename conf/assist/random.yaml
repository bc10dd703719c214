# The control for active: it asks for random beats.
_target_: ecgbench.evaluation.assist.Active
labels: 10
choose: { _target_: ecgbench.methods.adaptation.at_random, _partial_: true }
adapt: { _target_: ecgbench.methods.adaptation.gaussian_process, _partial_: true }
