"""Records: the catalogue, downloads, readers and the synthetic set."""
