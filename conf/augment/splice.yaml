# Add training records with simulated atrial rhythms, spliced from each patient's beats.
_target_: ecgbench.augmentation.splice.splice
copies: 3
length: 700
