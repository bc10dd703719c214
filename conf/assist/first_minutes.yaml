# The method adapts to the labels of each test record's first minutes.
_target_: ecgbench.evaluation.assist.FirstMinutes
minutes: 5
adapt: { _target_: ecgbench.methods.adaptation.gaussian_process, _partial_: true }
