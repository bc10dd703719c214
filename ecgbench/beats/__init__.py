"""From a record to beats: cleaning, noise, filters, positions and labels."""
