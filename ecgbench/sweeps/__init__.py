"""Jobs, and sweeps of them: check each job, skip the finished ones, run and log the rest."""
