# SleepECG's Pan–Tompkins detector.
_target_: ecgbench.beats.detectors.pan_tompkins
