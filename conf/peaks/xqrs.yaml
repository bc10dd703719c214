# wfdb's XQRS detector.
_target_: ecgbench.beats.detectors.xqrs
