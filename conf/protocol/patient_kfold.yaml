# Cross-validate over k groups of patients.
_target_: ecgbench.evaluation.protocols.PatientFolds
k: 5
