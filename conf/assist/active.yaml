# The method asks for the labels of a few beats of each test record, and adapts to them.
_target_: ecgbench.evaluation.assist.Active
labels: 10
choose: { _target_: ecgbench.methods.adaptation.most_informative, _partial_: true }
adapt: { _target_: ecgbench.methods.adaptation.gaussian_process, _partial_: true }
