"""Feature blocks: `Beats` in, one row of numbers a beat out. They never see a label."""
