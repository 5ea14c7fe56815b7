"""What `benchmarks.firmware` measures on a virtual board."""

import signal
import tempfile
import time
from pathlib import Path

from hil_tests.support.home import Home
from hil_tests.support.market import Market
from hil_tests.support.rude_broker import MANNERS, RudeBroker
from hil_tests.virtual.launch import virtual_board

_WATCH_S = 4


def _home_and_market(stack, scratch):
    folder = Path(tempfile.mkdtemp(dir=scratch))
    home = Home(stack.enter_context(virtual_board(folder / "board.img")), folder)
    return home, Market(stack, folder, "embedded")


def longest_pass_ms(stack, scratch):
    """In real time, sleep included: against each rude broker, then a real one that freezes."""
    home, market = _home_and_market(stack, scratch)
    for manner in MANNERS:
        with RudeBroker(manner) as rude:
            home.flash(**rude.keys(market))
            time.sleep(_WATCH_S)
    home.flash(**market.keys()).connected()
    market.broker.process.send_signal(signal.SIGSTOP)
    time.sleep(_WATCH_S)
    home.cut_power()
    time.sleep(_WATCH_S)
    market.broker.process.send_signal(signal.SIGCONT)
    return home.connected().board.bench.longest_stall_ms


def erases_in_a_day(stack, scratch, flooded):
    home, market = _home_and_market(stack, scratch)
    erases = home.flash(**market.keys()).board.bench.erases
    erases.clear()
    for half_hour in range(48):
        home.connected().live(11)
        market.period += 5
        market.take_bid()
        for change in range(6):
            for repeat in range(30 if flooded and not half_hour + change else int(flooded)):
                home.ask(f"set slider {(half_hour * 6 + change + repeat) % 100 / 100}")
            home.board.skip(298)
    return erases.total()
