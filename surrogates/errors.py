"""What goes wrong with fits, model files and exports."""


class ModelError(ValueError):
    """A model cannot be fitted, read or exported. The message says why.

    Examples
    --------
    >>> from pathlib import Path
    >>> from surrogates import Surrogate
    >>> _ = Path("notes.json").write_text("[]")
    >>> Surrogate.load("notes.json")
    Traceback (most recent call last):
    surrogates.errors.ModelError: ...notes.json...
    """


class ExtrapolationWarning(UserWarning):
    """A model was asked about points outside the range that it was built for.

    Examples
    --------
    >>> import warnings
    >>> from surrogates import PolynomialSurrogate
    >>> line = PolynomialSurrogate(degree=1).fit([[0], [1], [2]], [0, 2, 4])
    >>> with warnings.catch_warnings(action="error", category=ExtrapolationWarning):
    ...     line.predict([[5]])
    Traceback (most recent call last):
    surrogates.errors.ExtrapolationWarning: ...
    """
