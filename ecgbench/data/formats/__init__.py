"""The file formats: WFDB, EDF, text, and tables of predictions."""
