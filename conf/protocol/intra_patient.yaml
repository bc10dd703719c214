# Random splits of beats. It shares patients, so every score is optimistic.
_target_: ecgbench.evaluation.protocols.BeatSplits
splits: 3
test_share: 0.3
