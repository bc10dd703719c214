"""Fitted steps as plain arrays, with the code that runs them.

A saved model holds these in place of scikit-learn's and PyTorch's objects, which do not survive a
change of version. Model files name these classes and their attributes, so neither may change.
"""
