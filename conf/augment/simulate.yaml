# Add training records with other leads and noise, and with simulated rhythms of every class.
_target_: ecgbench.augmentation.simulate.simulate
copies: 14 # simulated rhythms for each record
excerpts: 5 # of the record itself
length: 700
false_beats: 0.02 # the share of them in every third record
