# The k features with most information about the class.
_target_: ecgbench.methods.selection.mutual_information
k: 6
