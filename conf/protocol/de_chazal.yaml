# Train on DS1, test on DS2.
_target_: ecgbench.evaluation.protocols.FixedSplit
train: DS1
test: DS2
