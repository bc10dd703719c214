# Train on dataset, test on test_dataset.
_target_: ecgbench.evaluation.protocols.CrossDatabase
