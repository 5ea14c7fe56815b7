"""Accounts on a broker, whichever program it is. What is not listed is refused."""

import secrets
from dataclasses import dataclass, field

from firmware import topics


def new_password() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True)
class Account:
    """`publishes` and `subscribes` are MQTT topic filters."""

    username: str
    password: str = field(repr=False)
    publishes: tuple[str, ...]
    subscribes: tuple[str, ...]


def home_account(aggregator: str, home: str, password: str) -> Account:
    return Account(
        home,
        password,
        (topics.bid(aggregator, home), topics.presence(aggregator, home)),
        (topics.announcement(aggregator), topics.price(aggregator)),
    )


def hosts_account(username: str, password: str) -> Account:
    """The account of the program that the broker serves."""
    return Account(username, password, ("#",), ("#",))
