"""Save a model as one file, and load it in any later release."""
