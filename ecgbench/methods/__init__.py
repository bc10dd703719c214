"""All that a deployed system would do, as a `Method` that fits to a `Model`."""
