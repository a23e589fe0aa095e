"""Menus for chips with iSWAP, SWAP, bSWAP, √iSWAP and B gates."""

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import ExchangeDevice
from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import EXCHANGE, ZZ
from cirq_nativeswap.ir.operations import CNOT, SWAP
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER, interaction
from cirq_nativeswap.linalg.weyl import Shape, interactions, shapes
from cirq_nativeswap.synthesis.numerical import mixed_templates
from cirq_nativeswap.synthesis.partial_swaps import partial_swap_templates
from cirq_nativeswap.synthesis.target import NativeForm, Target
from cirq_nativeswap.synthesis.templates import (
    NativeBatch,
    Part,
    Request,
    Template,
    least_duration,
    on_both,
    on_wire,
)
from cirq_nativeswap.synthesis.zz_templates import (
    Strength,
    cz_templates,
    product_templates,
    three_cz_template,
    two_cz_template,
)

_STEPS = {"cz": ZZ[0], **EXCHANGE}
_MIXES = [("sqrt_iswap", "b"), *itertools.product(ExchangeDevice.SLOTTED, ("cz", "iswap", "bswap"))]


class ExchangeTarget(Target):
    """A layout names the entanglers, of iSWAP and bSWAP only the quicker. Each has a number."""

    DEVICE = ExchangeDevice

    def describe(self, a: cirq.Qid, b: cirq.Qid) -> tuple[Hashable, tuple[float, ...]]:
        times = {name: gate.duration_ns for name, gate in sorted(self.gates(a, b).items())}
        if "iswap" in times and "bswap" in times:
            del times["bswap" if times["iswap"] <= times["bswap"] else "iswap"]
        return tuple(times), tuple(times.values())

    def templates(self, request: Request) -> Iterable[Template]:
        layout: Any = request.layout
        plays = {
            name: NativeBatch(_STEPS[name], -np.pi / 2, ns)
            for name, ns in zip(layout, request.numbers.T)
        }
        found = list(partial_swap_templates(request, plays))
        for swapped in (False, True):
            for template in _full_rotations(request, swapped):
                found += _quickest_mix(template, swapped, plays)

        # A slotted gate and another kind are tried wherever they would be quicker, slots included.
        slot = SLOT_PULSES * request.pulse_ns.max(axis=1)
        mixes = [mix for mix in _MIXES if set(mix) <= set(plays)]
        for mix in sorted(mixes, key=lambda mix: sum(plays[name].ns.sum() for name in mix)):
            first, second = (plays[name] for name in mix)
            time = first.ns + second.ns + slot - (0 if second.step.slotted else slot / 3)
            rows = np.flatnonzero(time < least_duration(request, found))
            found += mixed_templates(rows, request.coords[rows], first, second) if len(rows) else ()
        return found

    def native_form(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        (name,) = self.DEVICE._entangler_names(gate)
        return (
            NativeForm(ZZ[0], -np.pi / 2, np.pi / 2) if name == "cz" else NativeForm(_STEPS[name])
        )

    def parity_gate(self, a: cirq.Qid, b: cirq.Qid) -> np.ndarray:
        gates = self.gates(a, b)
        times = [
            (gates[name].duration_ns, name) for name in ("cz", "iswap", "bswap") if name in gates
        ]
        return CNOT.matrix if not times or min(times)[1] == "cz" else CNOT.matrix @ SWAP.matrix


def _full_rotations(request: Request, swapped: bool) -> Iterator[Template]:
    """Yields circuits of zero to three ZZ(π/2) that equal A, or with `swapped`, SWAP · A."""
    matrices = interaction(request.coords)
    found = interactions(SWAP.matrix @ matrices if swapped else matrices)
    own_shapes = shapes(found.coords)
    for shape in np.unique(own_shapes):
        rows = np.flatnonzero(own_shapes == shape)
        coords = found.coords[rows]
        own = dataclasses.replace(request, coords=coords, shape=Shape(shape))
        full = Strength(QUARTER, 0, np.zeros(len(rows)))
        options = [*product_templates(own, [full], None), *cz_templates(own, full)]
        # Longer circuits can still win, because the count of iSWAPs must be odd or even.
        if shape == Shape.ZZ:
            options.append(Template.of(own.rows[(coords[:, 2] == 0) & swapped], []))
            single = coords[:, 2] == QUARTER
            options.append(two_cz_template(own.rows[single], coords[single], full, False))
        short = (shape in (Shape.ZZ, Shape.PLANAR)) | (
            (shape == Shape.ZZ_SWAP) & (coords[:, 2] == 0)
        )
        options.append(three_cz_template(own.rows[short], coords[short], full, False))
        for template in options:
            if len(at := rows[template.rows]):
                before, after = (
                    tuple(layer[at].swapaxes(0, 1)) for layer in (found.before, found.after)
                )
                yield Template.of(at, [before, template, after])


def _quickest_mix(
    template: Template, swapped: bool, plays: dict[str, NativeBatch]
) -> Iterator[Template]:
    """Plays each ZZ(π/2) as a CZ, or as an iSWAP, which also swaps. A SWAP can even the count."""
    crossing = "bswap" if "bswap" in plays else "iswap"
    length = template.step.shape[1]
    times = np.zeros((length + 1, len(template.rows)))
    for count, time in enumerate(times):
        for name in (
            ["cz"] * (length - count) + [crossing] * count + ["swap"] * (count + swapped & 1)
        ):
            time += plays[name].ns[template.rows] if name in plays else np.inf
    best = np.where(np.isfinite(times.min(axis=0)), times.argmin(axis=0), -1)
    for count in np.unique(best[best >= 0]):
        own = template.only(best == count)
        at_rows = {name: play._replace(ns=play.ns[own.rows]) for name, play in plays.items()}
        parts: list[Part] = []
        crossed = False
        for part, place in zip(own.parts(), itertools.count()):
            if not isinstance(part, NativeBatch):
                parts.append(part[::-1] if crossed else part)
            elif place // 2 >= count:
                parts.append(part._replace(ns=at_rows["cz"].ns))
            else:
                # iSWAP is SWAP · ZZ(π/2), and bSWAP is iSWAP between two X.
                flip = on_wire(0, su2.X if crossing == "bswap" else su2.IDENTITY)
                parts += [on_both(su2.PAULIS[1 * (part.angle < 0)]), flip, at_rows[crossing], flip]
                crossed = not crossed
        mixed = Template.of(own.rows, parts + ([at_rows["swap"]] if crossed != swapped else []))
        yield mixed
        if 0 < count < length:
            yield mixed.reversed()
