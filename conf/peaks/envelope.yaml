# The detector of experiment=holter. It uses a second lead if there is one, and finds V beats.
_target_: ecgbench.beats.envelope.envelope
