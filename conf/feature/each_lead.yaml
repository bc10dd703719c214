# Each lead relative to the patient's own normal beats, as (leads, columns). It reads the whole
# record. With one lead, that stands for both.
blocks:
  [rhythm, abruptness, shape, residual, atrial, p_residual, lookalikes, sudden_changes, compensation]
define:
  rhythm:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.relative.rhythm, _partial_: true }
  abruptness:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.contrasts.abruptness, _partial_: true }
  shape:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.relative.shape, _partial_: true }
  residual:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.contrasts.residual, _partial_: true }
  atrial:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.relative.atrial, _partial_: true }
  p_residual:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.contrasts.p_residual, _partial_: true }
  lookalikes:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.relative.lookalikes, _partial_: true }
  sudden_changes:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.contrasts.sudden_changes, _partial_: true }
  compensation:
    _target_: ecgbench.features.leads.on_each_lead
    block: { _target_: ecgbench.features.contrasts.compensation, _partial_: true }
