"""How a property request can fail."""


class PropertyError(ValueError):
    """A component, a parameter or a condition is wrong or missing. The message gives the cause and the remedy."""


class FlashError(RuntimeError):
    """No equilibrium was found, usually because the mixture has no two-phase region at those conditions."""
