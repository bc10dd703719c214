# Add training records with other leads and noise, and with simulated rhythms of every class.
_target_: ecgbench.augmentation.simulate.simulate
copies: 22 # simulated rhythms for each record
excerpts: 5 # of the record itself
length: 350
strips: 80 # short pieces of all these on one lead
false_beats: 0.02 # the share of them in every third record
