# Dias 2021: logarithms of four RR intervals.
blocks: [all.rr]
