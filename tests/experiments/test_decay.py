import numpy as np
import pytest

from cirq_nativeswap.experiments.decay import Measured, checked_depths, fit_decay

DEPTHS = (2, 8, 30)


def curve(rate):
    return 0.7 * rate ** np.array(DEPTHS)[:, None] + 0.25


@pytest.mark.parametrize("rate", [1.001, 1, 0.9999, 0.97, 0.6])
def test_an_exact_decay_is_recovered(rate):
    decay = fit_decay(DEPTHS, curve(rate).repeat(3, axis=1), 0.25)
    assert decay.rate == pytest.approx((rate, 0), abs=1e-7)
    np.testing.assert_allclose(decay.curve(DEPTHS), decay.means, atol=1e-6)


def test_the_error_bar_is_the_spread_of_repeated_fits():
    noise = np.random.default_rng(0).normal(size=(200, 3, 10)) * [[0.01], [0.03], [0.05]]
    rates = np.array([fit_decay(DEPTHS, curve(0.95) + own, 0.25).rate for own in noise])
    assert rates[:, 0].mean() == pytest.approx(0.95, abs=1e-3)
    assert rates[:, 0].std() == pytest.approx(rates[:, 1].mean(), rel=0.15)


@pytest.mark.parametrize("samples", [[0.02, -0.01], [0, 0], [-0.1, -0.1]])
def test_noise_alone_gives_a_warning_and_no_precision(samples):
    with pytest.warns(UserWarning, match="no decay to fit: at depth 2"):
        assert fit_decay(DEPTHS, np.array([samples] * 3)).rate.stderr == 0.5


@pytest.mark.parametrize(
    "depths, message",
    [([4, 4], "two different"), ([0, 4], "A depth"), (8, "list"), ([1, 10**5], "layers in all")],
)
def test_bad_depths(depths, message):
    with pytest.raises((ValueError, TypeError), match=message):
        checked_depths(depths, 1000)


def test_a_value_is_printed_to_the_digits_of_its_error():
    assert str(Measured(0.0123456, 0.00042)) == "0.01235 ± 0.00042"
