# Leave out each patient in turn.
_target_: ecgbench.evaluation.protocols.PatientFolds
