# The conditions under which `python -m ecgbench benchmark` runs every method. A change that alters
# any count needs a new version, and new baselines from `benchmark --regenerate`.
version: 3
# The earlier versions whose baselines scored the same beats, each with what has changed since.
still_read:
  2: the detector and the check of signal quality have changed

# Every setting that is not a method's own keeps its default, or has the value given here.
data:
  mitdb: { dataset: mitdb, also_test: svdb }
  synthetic: { dataset: synthetic, also_test: synthetic }
# What the rotation changes of those.
rotation:
  mitdb: { protocol: rotation, dataset: [mitdb, svdb], also_test: null }
  synthetic: { protocol: rotation }
jitter: 18
detector: envelope # for a method that has none
