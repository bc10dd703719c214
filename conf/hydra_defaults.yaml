# @package _global_
# These come before the experiment's file, so that it can choose otherwise.
defaults:
  - override /hydra/launcher: joblib
  - override /hydra/job_logging: none
  - override /hydra/hydra_logging: none

hydra:
  output_subdir: null
  job: { chdir: false }
  sweeper: { params: {} }
