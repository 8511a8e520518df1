"""`allocgym train`."""


def train() -> None:
    """Train an agent."""
