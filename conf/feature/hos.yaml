# Dias 2021: kurtosis and skewness of the beat.
blocks: [all.hos]
