import numba
import numpy as np
from sampling import assert_follows, assert_mean
from scipy import stats

from cellkin.lineage.engine.kernel import streams
from cellkin.lineage.engine.kernel.streams import new_generator


@numba.njit
def words(stream, count):
    return np.array([streams.next_word(stream) for _ in range(count)])


@numba.njit
def seeded(stream, key_0, key_1, purpose):
    streams.open_stream(stream, key_0, key_1, purpose)


@numba.njit
def waits(stream, count):
    return np.array([streams.exponential(stream) for _ in range(count)])


def test_the_stream_is_numpys_sfc64_seeding_included():
    rng, stream = new_generator()
    seeded(stream, *np.random.SeedSequence(7).generate_state(3, np.uint64))
    expected = np.random.SFC64(7).random_raw(1000)
    assert np.array_equal(words(stream, 500), expected[:500])
    assert np.array_equal(rng.bit_generator.random_raw(500), expected[500:])


def test_a_new_stream_forgets_a_half_used_word():
    rng, stream = new_generator()
    draws = []
    for _ in range(2):
        seeded(stream, *np.arange(3, dtype=np.uint64))
        draws.append(rng.integers(2**30))
    assert draws[0] == draws[1]


def test_waiting_times_are_exponential_far_into_the_tail():
    sample = waits(new_generator()[1], 5_000_000)
    assert_mean(sample, 1)
    assert_follows(sample[:1_000_000], stats.expon())
    assert_mean(sample < 0.05, -np.expm1(-0.05))
    assert_mean(sample > 7.7, np.exp(-7.7))
    assert_follows(sample[sample > 7.7], stats.expon(loc=7.7))
