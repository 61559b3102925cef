import threading
from concurrent.futures import ThreadPoolExecutor

from nextsample.server.workers import Turns
from tests.servers import PATIENCE


def enter(turns, entered):
    with turns.take():
        entered.set()


def test_a_fit_waits_for_the_one_before_it():
    turns, entered = Turns(PATIENCE), threading.Event()
    with ThreadPoolExecutor(1) as pool, turns.take():
        pool.submit(enter, turns, entered)
        assert not entered.wait(0.1)
    assert entered.is_set()


def test_a_fit_that_outlasts_its_turn_holds_up_no_other():
    turns, entered = Turns(0.01), threading.Event()
    with ThreadPoolExecutor(1) as pool, turns.take():
        pool.submit(enter, turns, entered)
        assert entered.wait(PATIENCE)
