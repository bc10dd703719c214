"""Feature blocks: functions from `Beats` to an array with a row for each beat.

Windows are given as `before` and `after`, in samples at 360 Hz around each beat. Amplitudes are in
mV, and intervals in seconds.
"""
