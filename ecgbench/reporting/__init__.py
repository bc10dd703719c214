"""Tables, plots and published figures."""
