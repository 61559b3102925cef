import math
import threading

import numpy as np
import pytest

from nextsample import InvalidInput, Sampler
from tests.servers import DECAY


class Instrument:
    def __init__(self, fails_at=None):
        self.readings, self.threads, self.fails_at = [], set(), fails_at
        self.noise = np.random.default_rng(1)

    def __call__(self, t):
        if len(self.readings) == self.fails_at:
            raise TimeoutError
        self.threads.add(threading.current_thread())
        self.readings.append((t, math.exp(-t) + 0.02 * self.noise.standard_normal()))
        return self.readings[-1][1]


both_ways = pytest.mark.parametrize("overlap", [False, True])


@both_ways
def test_a_run_ends_at_its_precision_with_every_reading_stored(overlap, capsys):
    measure = Instrument()
    advice = Sampler(**DECAY, stop={"relative_sd": 0.04}).run(measure, overlap=overlap)
    assert (advice.reason, advice.posterior.n) == ("precision", len(measure.readings))
    assert advice.posterior.parameters["lifetime"].value == pytest.approx(1, abs=0.15)
    assert measure.threads == {threading.current_thread()}
    printed = capsys.readouterr()
    assert (printed.out, "lifetime = " in printed.err) == ("", True)


@both_ways
def test_max_samples_counts_this_call_and_stop_counts_the_session(overlap):
    sampler, measure = Sampler(**DECAY, stop={"max_samples": 8}), Instrument()
    counts = [sampler.run(measure, 5, overlap=overlap).posterior.n for _ in range(3)]
    assert (counts, len(measure.readings)) == ([5, 8, 8], 8)


@both_ways
def test_a_failing_instrument_loses_no_earlier_reading(overlap):
    sampler = Sampler(**DECAY)
    with pytest.raises(TimeoutError):
        sampler.run(Instrument(fails_at=4), 10, overlap=overlap)
    assert sampler.ask().posterior.n == 4


@pytest.mark.parametrize("fails_at", [None, 3])
def test_with_overlap_an_error_names_the_readings_that_were_not_stored(fails_at):
    class Unreachable(Sampler):
        def tell(self, t, y, sigma=None):
            if self.ask().posterior.n == 2:
                raise ConnectionError
            return super().tell(t, y, sigma)

    measure = Instrument(fails_at)
    with pytest.raises(OSError) as raised:
        Unreachable(**DECAY).run(measure, 10, overlap=True)
    named = [repr(y) in raised.value.__notes__[0] for _, y in measure.readings]
    assert named == [False, False, True, True][:fails_at]


def test_with_overlap_the_next_time_is_asked_for_during_the_measurement():
    asked = threading.Semaphore(0)
    pendings = []

    class Watched(Sampler):
        def ask(self, count=1, pending=()):
            if pending:
                pendings.extend(pending)
                asked.release()
            return super().ask(count, pending)

    instrument = Instrument()

    def measure(t):
        assert asked.acquire(timeout=60)
        return instrument(t)

    Watched(**DECAY).run(measure, 4, overlap=True)
    assert pendings == [t for t, _ in instrument.readings]


def test_a_reading_may_carry_its_sigma(capsys):
    advice = Sampler(**DECAY).run(lambda t: (math.exp(-t), 0.25), 6, progress=False)
    assert advice.posterior.sigma == pytest.approx(0.25)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("settings", "max_samples", "reading", "field"),
    [({}, None, 1, "stop"), ({"stop": {}}, None, 1, "stop"), ({}, 0, 1, "max_samples"), ({}, 3, None, "measure")],
)
def test_refusals(settings, max_samples, reading, field):
    with pytest.raises(InvalidInput, match=f"^{field}: "):
        Sampler(**DECAY, **settings).run(lambda t: reading, max_samples)
