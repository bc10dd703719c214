"""Generated training records, made from the beats of a real patient."""
