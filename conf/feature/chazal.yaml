# Set A, a reconstruction of de Chazal 2004: intervals, durations and samples of two leads.
blocks: [rr, durations, waves]
define:
  rr:
    _target_: ecgbench.features.intervals.plain
    columns: [previous, next, local, record]
  durations:
    _target_: ecgbench.features.delineation.durations
    columns: [qrs, t, p_present]
  waves:
    _target_: ecgbench.features.delineation.wave_samples
