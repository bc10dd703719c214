# Dias 2021: maximum, minimum, variance and RMS of the beat.
blocks: [all.morph]
