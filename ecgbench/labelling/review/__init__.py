"""Review the output of `label` in a browser, and export the result."""
