# As simulate, but without the short pieces that stand for a handheld device's.
_target_: ecgbench.augmentation.simulate.simulate
copies: 22
excerpts: 5
length: 350
false_beats: 0.02
