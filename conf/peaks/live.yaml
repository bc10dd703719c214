# The detector of experiment=live. It uses one lead, and reads less than two seconds ahead.
_target_: ecgbench.beats.live.live_detector
