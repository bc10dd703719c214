# Rhythm and shape relative to the patient's own normal beats. It reads the whole record.
blocks: [rhythm, shape, atrial, lookalikes]
define:
  rhythm: { _target_: ecgbench.features.relative.rhythm }
  shape: { _target_: ecgbench.features.relative.shape }
  atrial: { _target_: ecgbench.features.relative.atrial }
  lookalikes: { _target_: ecgbench.features.relative.lookalikes }
