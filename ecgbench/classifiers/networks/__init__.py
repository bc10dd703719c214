"""Neural networks: the estimators, their PyTorch loops, and the built-in modules.

`estimators` and `batches` do not import PyTorch, so the package works without it.
"""
