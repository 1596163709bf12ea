"""The failure that is no fault of the scenario's."""


class Halted(Exception):
    """The workers or the disk cannot go on. `carry_out` makes an `InputError` of its arguments.

    It is no `StockpactError`, which a sweep would record as one cell's fault, and go on.
    """
