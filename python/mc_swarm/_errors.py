"""The exceptions. Their messages are those of the command."""


class Error(Exception):
    """The base of our exceptions."""


class Refused(Error, ValueError):
    """A scenario, a flag, the preflight or an order was refused. The message says why."""


class FlightFailed(Error, RuntimeError):
    """A swarm's flight has ended badly or too soon. With Crazyflies, the failsafes have landed them."""
