import numpy as np
import pytest

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import DAY, HOUR, MINUTE
from aftlight.models.sequences.recording import Recording, plausible_silence_us

HOURLY = np.arange(300) * HOUR


def test_the_limit_on_silence_follows_the_usual_rate():
    random = np.random.default_rng(0)
    limits = [plausible_silence_us(random.exponential(DAY, 400).cumsum().astype(int)) for _ in range(200)]
    assert np.median(limits) == pytest.approx(16 * DAY, rel=0.05)
    assert plausible_silence_us(np.arange(3000) * MINUTE) == 3 * HOUR
    assert plausible_silence_us(HOURLY[:19] * 10) is plausible_silence_us(HOURLY // 20) is None


def test_neither_a_burst_nor_an_earlier_outage_moves_the_limit():
    burst = np.append(HOURLY, HOURLY[-1] + np.arange(1, 2000) * 5_000_000)
    after_an_outage = np.append(HOURLY, HOURLY[:50] + 100 * DAY)
    assert plausible_silence_us(burst) == plausible_silence_us(after_an_outage) == 10 * HOUR


@pytest.mark.parametrize(
    ("smaller", "stated", "hole"),
    [([], [], (299, 320)), ([305], [], (305, 320)), ([305, 312], [], None), ([], [(290, 311)], None)],
)
def test_smaller_earthquakes_and_a_senders_word_close_a_hole(smaller, stated, hole):
    word = Coverage.of((start * HOUR, end * HOUR) for start, end in stated)
    recording = Recording(np.append(HOURLY, 320 * HOUR), np.array(smaller, dtype=int) * HOUR, word)
    assert recording.first_hole(298 * HOUR, 330 * HOUR) == (hole and (hole[0] * HOUR, hole[1] * HOUR))
    assert recording.first_hole(0, 299 * HOUR) is None
