"""How an impossible object system is reported."""


class ModelError(ValueError):
    """An object or a rule that no card can hold."""


class ClashError(ModelError):
    """Two objects share an identifier of the kind `namespace`."""

    def __init__(self, namespace: str, message: str) -> None:
        super().__init__(message)
        self.namespace = namespace


class CapacityError(ModelError):
    """The objects exceed one of the card's limits."""
