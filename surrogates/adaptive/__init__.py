"""Adding runs, and trying richer models, until a surrogate meets a tolerance."""
