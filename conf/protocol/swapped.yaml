# Train on DS2, test on DS1.
_target_: ecgbench.evaluation.protocols.FixedSplit
train: DS2
test: DS1
