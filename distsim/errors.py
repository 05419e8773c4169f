"""The two ways in which a request can fail."""


class InputError(ValueError):
    """A case, file or argument is wrong. The message names the field, the cause and the remedy."""


class SimulationError(RuntimeError):
    """Valid input could not be solved. `run` holds what was computed up to the failure, if anything."""

    def __init__(self, message: str, run: object = None) -> None:
        super().__init__(message)
        self.run = run
