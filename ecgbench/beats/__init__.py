"""From a record to beats: segments, filters, detectors, positions and classes."""
