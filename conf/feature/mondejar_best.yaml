# Mondéjar-Guerra 2019: the paper's best subset, which leaves LBP out.
defaults: [mondejar, _self_]
blocks: [rr, wavelet, hos, morph]
