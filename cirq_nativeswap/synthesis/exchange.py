"""Menus for chips with any of CZ, iSWAP, SWAP, bSWAP, √iSWAP and B.

1. √iSWAP and B have closed forms of their own (`partial_swaps.py`).
2. An iSWAP is a full ZZ rotation and a SWAP, and a bSWAP is an iSWAP between two X. So a circuit of
   full rotations can play any of them as an iSWAP, if it exchanges the qubits of all that follows.
   An even number of exchanges leaves the circuit as it was, and an odd number adds a SWAP. So the
   circuits for A and for SWAP · A both lead to variants of A.
3. √iSWAP or B with one gate of another kind is solved for numerically (`numerical.py`).
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator

import cirq
import numpy as np

from cirq_nativeswap.devices import ExchangeDevice
from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import EXCHANGE, ZZ
from cirq_nativeswap.ir.operations import CNOT, SWAP
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER, interaction
from cirq_nativeswap.linalg.weyl import Shape, interactions, shapes
from cirq_nativeswap.synthesis.numerical import two_gate_templates
from cirq_nativeswap.synthesis.partial_swaps import partial_swap_templates
from cirq_nativeswap.synthesis.target import Calibration, NativeForm, Target
from cirq_nativeswap.synthesis.templates import (
    NativeBatch,
    Part,
    Request,
    Template,
    least_duration,
    on_both,
    on_qubit,
)
from cirq_nativeswap.synthesis.zz_templates import (
    FixedZZ,
    cz_templates,
    term_by_term_templates,
    three_cz_template,
    two_cz_template,
)

_NATIVE_GATES = {"cz": ZZ[0], **EXCHANGE}
#: The angle at which `ZZ[0]` is CZ, up to virtual Z. The other gates ignore their angle.
_CZ_ANGLE = -np.pi / 2
#: The two gates of each circuit that is solved for numerically. The first is slotted.
_MIXES = [("sqrt_iswap", "b"), *itertools.product(ExchangeDevice.SLOTTED, ("cz", "iswap", "bswap"))]


class ExchangeTarget(Target):
    """Every entangler has a fixed angle."""

    DEVICE = ExchangeDevice

    def calibration(self, a: cirq.Qid, b: cirq.Qid) -> Calibration:
        """Returns the entanglers' names and lengths; of iSWAP and bSWAP, only the quicker."""
        lengths = {name: gate.duration_ns for name, gate in sorted(self.gates(a, b).items())}
        if "iswap" in lengths and "bswap" in lengths:
            del lengths["bswap" if lengths["iswap"] <= lengths["bswap"] else "iswap"]
        return Calibration(tuple(lengths), tuple(lengths.values()))

    def templates(self, request: Request) -> Iterable[Template]:
        lengths = dict(zip(request.entanglers, request.parameters.T))
        gates = {
            name: NativeBatch(_NATIVE_GATES[name].code, _CZ_ANGLE, ns)
            for name, ns in lengths.items()
        }
        templates = list(partial_swap_templates(request, gates))
        for adds_swap in (False, True):
            for template in _full_rotation_templates(request, adds_swap):
                templates += _with_iswaps(template, adds_swap, gates)

        # Solving is slow, so a mix is tried only where it would be the quickest, with its slot.
        # One that has an unslotted end saves a slot there, and is let off a third of this one.
        slot_ns = SLOT_PULSES * request.pulse_ns.max(axis=1)
        mixes = [mix for mix in _MIXES if set(mix) <= set(gates)]
        for first, second in sorted(mixes, key=lambda mix: sum(lengths[n].sum() for n in mix)):
            discount_ns = 0 if gates[second].gate.slotted else slot_ns / 3
            mix_ns = lengths[first] + lengths[second] + slot_ns - discount_ns
            if len(rows := np.flatnonzero(mix_ns < least_duration(request, templates))):
                templates += two_gate_templates(request, rows, gates[first], gates[second])
        return templates

    def native_form(self, gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        (name,) = self.DEVICE._entangler_names(gate)
        if name == "cz":
            return NativeForm(ZZ[0], _CZ_ANGLE, -_CZ_ANGLE)
        return NativeForm(EXCHANGE[name])

    def parity_gate(self, a: cirq.Qid, b: cirq.Qid) -> np.ndarray:
        """Returns CNOT, which takes one CZ, or if that is quicker CNOT · SWAP, one iSWAP."""
        gates = self.gates(a, b)
        names = [name for name in ("bswap", "cz", "iswap") if name in gates]
        quickest = min(names, key=lambda name: gates[name].duration_ns, default="cz")
        return CNOT.matrix if quickest == "cz" else CNOT.matrix @ SWAP.matrix


def _full_rotation_templates(request: Request, adds_swap: bool) -> Iterator[Template]:
    """Yields circuits of zero to three full rotations that equal A, or SWAP · A if `adds_swap`."""
    matrices = interaction(request.coords)
    all_coords, before, after = interactions(SWAP.matrix @ matrices if adds_swap else matrices)
    all_shapes = shapes(all_coords)
    for shape in map(Shape, np.unique(all_shapes)):
        rows = np.flatnonzero(all_shapes == shape)
        coords, z = all_coords[rows], all_coords[rows, 2]
        own = dataclasses.replace(request, coords=coords, shape=shape)
        full = FixedZZ(QUARTER, 0, np.zeros(len(rows)))  # `_with_iswaps` sets the lengths.
        templates = [*term_by_term_templates(own, [full]), *cz_templates(own, full)]
        # Longer circuits can still win, because the number of iSWAPs must be odd, or even.
        if shape is Shape.ZZ:
            templates.append(Template.from_parts(own.rows[(z == 0) & adds_swap], []))
            templates.append(two_cz_template(own.rows[z == QUARTER], coords[z == QUARTER], full))
        needs_fewer = (shape in (Shape.ZZ, Shape.PLANAR)) | ((shape is Shape.ZZ_SWAP) & (z == 0))
        templates.append(three_cz_template(own.rows[needs_fewer], coords[needs_fewer], full))
        for template in templates:
            if len(served := rows[template.rows]):
                first, last = ((layer[served, 0], layer[served, 1]) for layer in (before, after))
                yield Template.from_parts(served, [first, template, last])


def _with_iswaps(
    template: Template, adds_swap: bool, gates: dict[str, NativeBatch]
) -> Iterator[Template]:
    """Yields a circuit of full rotations with its first k as iSWAPs and the rest as CZ.

    A native SWAP follows if k is odd and `adds_swap` is not set, or the other way round. Each row
    takes the k whose gates are quickest in sum, and is dropped if the pair has the gates for none.
    """
    iswap = "bswap" if "bswap" in gates else "iswap"
    flip = on_qubit(0, su2.X if iswap == "bswap" else su2.IDENTITY)
    lengths = {name: gate.select(template.rows).duration_ns for name, gate in gates.items()}
    total_ns = np.zeros((template.length + 1, len(template.rows)))
    for k in range(template.length + 1):
        for name in ["cz"] * (template.length - k) + [iswap] * k + ["swap"] * ((k + adds_swap) % 2):
            total_ns[k] += lengths.get(name, np.inf)
    best_k = np.where(np.isfinite(total_ns.min(axis=0)), total_ns.argmin(axis=0), -1)

    for k in np.unique(best_k[best_k >= 0]).tolist():
        own = template.select(best_k == k)
        own_gates = {name: gate.select(own.rows) for name, gate in gates.items()}
        parts: list[Part] = [own.layer(0)]
        for place in range(own.length):
            if place < k:  # ZZ takes a full rotation of one sign to that of the other.
                sign_fix = on_both(su2.PAULIS[1 * (own.angle[:, place] < 0)])
                parts += [sign_fix, flip, own_gates[iswap], flip]
            else:
                parts.append(own.gate(place)._replace(duration_ns=own_gates["cz"].duration_ns))
            layer, is_exchanged = own.layer(place + 1), min(place + 1, k) % 2
            parts.append(layer[::-1] if is_exchanged else layer)
        if (k + adds_swap) % 2:
            parts.append(own_gates["swap"])
        result = Template.from_parts(own.rows, parts)
        yield result
        if 0 < k < own.length:
            yield result.reversed()
