# Rhythm and shape relative to the beats that came before. It waits up to 1.8 s for the next beat.
blocks: [rhythm, shape, lookalikes]
define:
  rhythm: { _target_: ecgbench.features.live.rhythm }
  shape: { _target_: ecgbench.features.live.shape }
  lookalikes: { _target_: ecgbench.features.live.lookalikes }
