"""Fitting each kind of model to arrays of runs, and choosing among the kinds."""

KINDS = ("polynomial", "network", "piecewise", "gaussian_process")
#: What `model` may name. Chaos is a way to fit a polynomial.
MODELS = ("auto", *KINDS, "chaos")
