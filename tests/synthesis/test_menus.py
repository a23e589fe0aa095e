"""Every variant of every menu, chosen or not, must be its block."""

import itertools

import cirq
import numpy as np
import pytest
from scipy.stats import unitary_group

import cirq_nativeswap as ns
from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.exchange import GATES
from cirq_nativeswap.ir.native_gates import NATIVE_GATES, flag
from cirq_nativeswap.linalg.kak import interaction, local_matrix
from cirq_nativeswap.linalg.weyl import interactions
from cirq_nativeswap.synthesis.menus import build_menus
from tests.compiling import GATESETS


@pytest.fixture(scope="module")
def blocks():
    values = np.array([0, 0.6, 1, 2, 2.7, 4, -1, -2]) * np.pi / 16
    grid = np.array(list(itertools.combinations_with_replacement(values, 3)))
    nudges = np.random.default_rng(0).normal(size=grid.shape)
    coords = np.concatenate([grid + size * nudges for size in (0, 1e-9, 2e-8, 1e-5)])
    matrices = [*interaction(coords), *unitary_group.rvs(4, size=100, random_state=0)]
    return interactions(np.array(matrices))


def menus_of(blocks, gateset, objective=Objective.DURATION):
    target, pair = gateset._target.for_objective(objective), next(iter(gateset.device.pairs))
    zeros = np.zeros(len(blocks.coords), int)
    return build_menus(blocks.coords, zeros, zeros, [target.pair_spec(*pair)], target.variants)


@pytest.mark.parametrize("name", GATESETS)
def test_every_variant_is_its_block(blocks, name):
    menus = menus_of(blocks, GATESETS[name])
    assert (flag("sign")[menus.code] * menus.angle >= 0).all()
    gates = np.empty((len(menus.code), 4, 4), complex)
    for code in np.unique(menus.code):
        gates[menus.code == code] = NATIVE_GATES[code].matrix(menus.angle[menus.code == code])
    gates = gates @ local_matrix(menus.layer)
    products = np.tile(np.eye(4, dtype=complex), (len(menus.start), 1, 1))
    for k in range(menus.length.max()):
        rows = menus.length > k
        products[rows] = gates[menus.start[rows] + k] @ products[rows]
    found = (local_matrix(menus.last_layer) @ products)[menus.variants]
    wanted = interaction(blocks.coords)[:, None]
    phases = (wanted.conj() * found).sum(axis=(2, 3), keepdims=True) / 4
    assert np.abs(wanted * phases - found).max() < 5e-8


@pytest.mark.parametrize(
    ("more", "fewer"),
    [
        ("cz cs", "cz"),
        ("cz cs", "csdg"),
        ("cz cs csdg ct", "cz cs"),
        ("scaled", "ecr"),
        ("all exchange", "b"),
    ],
)
def test_more_gates_never_slow_a_block(blocks, more, fewer):
    quickest = [
        m.duration_ns[m.variants].min(axis=1)
        for m in (menus_of(blocks, GATESETS[n]) for n in (more, fewer))
    ]
    assert (quickest[0] <= quickest[1] + 1e-6).all()


@pytest.mark.parametrize("names", [("sqrt_iswap", "b"), ("b", "iswap")])
def test_what_two_unlike_gates_make_takes_no_longer(names):
    gateset = ns.ExchangeGateset(ns.ExchangeDevice.wei_2024(names, stark=True))
    (gates,) = gateset.device.pairs.values()
    first, second = (cirq.unitary(GATES[name]) for name in names)
    layers = unitary_group.rvs(2, size=80, random_state=0).reshape(40, 2, 2, 2)
    menus = menus_of(
        interactions(np.array([first @ np.kron(*own) @ second for own in layers])), gateset
    )
    assert (
        menus.duration_ns[menus.variants].min(axis=1).max()
        <= sum(g.duration_ns for g in gates.values()) + 192
    )
