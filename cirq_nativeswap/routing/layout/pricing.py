"""The chip as an objective sees it. Every search for a line, a region or an embedding reads this.

Those searches add up a price for each pair. Time does not add up so: the gates of a layer play side
by side, and all its qubits wait for the slowest. A power of the pair's length stands in for that
maximum. With x its length over that of the median pair, a pair's price is

    for "gates":     its loss, since any two pairs take as many gates;
    for "fidelity":  its loss + s · T · (r + `_HELD_UP` · R · x³ / 3);
    for "duration":  its loss + `_DURATION_WEIGHT` · (the median loss) · x⁴.

T is the median length of a pair. r is the mean loss per ns of the pair's two qubits while they
wait, from their T1 and T2, and R is the median of that over the chip. s rises from 0 for two
qubits, which wait for nothing, to 1 for `_CROWD` or more. The term in s is counted from its least
value on the chip, so on an even chip only errors count.
"""

import copy
import functools
import statistics

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.chip import Chip

#: A pair that is slightly slower than the median keeps about this many other qubits waiting.
_HELD_UP = 5
#: In a circuit of this many qubits or more, a qubit waits about half as long as its pairs play.
_CROWD = 10
#: Errors decide among pairs of one length, and otherwise only against a pair that is all but dead.
_DURATION_WEIGHT = 20


def priced_chip(chip: Chip, objective: Objective, qubits: int) -> Chip:
    """Returns the chip with the prices for a circuit of so many qubits as its `pair_loss`."""
    if objective is Objective.GATES or not chip.pair_loss:
        return chip
    return _priced(chip, objective, min(qubits, _CROWD) if objective is Objective.FIDELITY else 0)


@functools.lru_cache(maxsize=32)
def _priced(chip: Chip, objective: Objective, qubits: int) -> Chip:
    median_ns, rate = statistics.median(chip.pair_ns.values()), chip.idle_loss_per_ns
    lengths = {pair: ns / median_ns for pair, ns in chip.pair_ns.items()}
    if objective is Objective.DURATION:
        weight = _DURATION_WEIGHT * statistics.median(chip.pair_loss.values())
        for_time = {pair: weight * x**4 for pair, x in lengths.items()}
    else:
        held_up = _HELD_UP * statistics.median(rate)
        rates = {
            (a, b): (rate[a] + rate[b]) / 2 + held_up * x**3 / 3 for (a, b), x in lengths.items()
        }
        least, share = min(rates.values()), max(0, qubits - 2) / (_CROWD - 2)
        for_time = {pair: share * median_ns * (rates[pair] - least) for pair in rates}
    if not any(for_time.values()):
        return chip
    priced = copy.copy(chip)
    priced.pair_loss = {pair: loss + for_time[pair] for pair, loss in chip.pair_loss.items()}
    return priced
