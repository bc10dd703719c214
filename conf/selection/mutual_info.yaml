# The k features with most information about the class.
_target_: ecgbench.evaluation.selection.mutual_information
k: 6
