"""The one exception that users are meant to see."""


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> import selr_core as selr
    >>> try:
    ...     selr.Quantile(75)
    ... except selr.InputError as error:
    ...     print(error)
    The quantile is 75. Give a number from 0.01 to 0.99.
    """
