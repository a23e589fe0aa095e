"""QAOA from a problem graph, against the better of Qiskit's two routers."""

import concurrent.futures
import itertools
import math
import multiprocessing
import pathlib
import time
from collections.abc import Callable
from typing import Any

import cirq
import networkx as nx
import qiskit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes.routing import commuting_2q_gate_routing as commuting
from qiskit_ibm_runtime import fake_provider

import cirq_nativeswap as ns
from benchmarks import lattices, peers
from benchmarks.hardware import snapshot
from cirq_nativeswap.devices import chip
from cirq_nativeswap.noise import noisy_sampler
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from cirq_nativeswap.qaoa.problem import as_problem, maxcut_problem, sk_problem
from cirq_nativeswap.qaoa.swap_network import swap_network
from cirq_nativeswap.routing import strategies
from cirq_nativeswap.routing.layout import line
from cirq_nativeswap.routing.networks import search, sparse, swap_schedule, twine
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds

TITLE = "QAOA from a problem graph"

GAMMA, BETA = 0.4, 0.3
#: The searches were tuned on graphs with lower seeds.
_FIRST_UNTUNED_SEED = 200
_LATTICES = ("square", "heavy-hex")


def _forget_searches() -> None:
    for module in (chip, line, search, sparse, strategies, swap_schedule, twine):
        for function in vars(module).values():
            getattr(function, "cache_clear", lambda: None)()


def _qiskit_qaoa(n: int, cost: qiskit.QuantumCircuit) -> qiskit.QuantumCircuit:
    circuit = qiskit.QuantumCircuit(n, n)
    circuit.h(range(n))
    circuit.compose(cost, inplace=True)
    circuit.rx(2 * BETA, range(n))
    circuit.measure(range(n), range(n))
    return circuit


def _by_sabre(graph: nx.Graph, device: ns.NativeDevice, gamma: float, edges: Any) -> ns.Report:
    cost = qiskit.QuantumCircuit(len(graph))
    for a, b in edges:
        cost.rzz(2 * gamma * graph[a][b].get("weight", 1), a, b)
    compiled = peers.qiskit_compiler(device)(_qiskit_qaoa(len(graph), cost))
    return ns.report(peers.from_qiskit(compiled, device), device)


def _by_commuting_router(graph: nx.Graph, device: ns.NativeDevice, gamma: float) -> ns.Report:
    """Qiskit's line swap strategy, on the line that `best_line` picks."""
    n = len(graph)
    terms = [("ZZ", [a, b], w) for a, b, w in graph.edges(data="weight", default=1)]
    cost = qiskit.QuantumCircuit(n)
    cost.append(PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, n), gamma), range(n))
    colours = {(i, i + 1): (i + 1) % 2 for i in range(n - 1)}
    router = commuting.Commuting2qGateRouter(commuting.SwapStrategy.from_line(range(n)), colours)
    routed = PassManager([commuting.FindCommutingPauliEvolutions(), router]).run(cost)
    routed = routed.decompose(["PauliEvolution"])
    # The mixer is the same on every qubit, so it need not follow the SWAPs.
    wires = [list(device.qubits).index(qubit) for qubit in line.best_line(device, n)]
    placed = qiskit.QuantumCircuit(len(device.qubits), n).compose(_qiskit_qaoa(n, routed), wires)
    compiled = peers.qiskit_compiler(device, placed=True)(placed)
    return ns.report(peers.from_qiskit(compiled, device), device)


def _row(name: str, graph: nx.Graph, device: ns.NativeDevice, gamma: float = GAMMA) -> dict:
    _forget_searches()
    start = time.process_time()
    program = compile_qaoa(graph, device, gamma, BETA, objective="duration")
    seconds, ours = time.process_time() - start, program.report()
    default = compile_qaoa(graph, device, gamma, BETA)
    rivals = {
        "SABRE": _by_sabre(graph, device, gamma, graph.edges),
        "commuting": _by_commuting_router(graph, device, gamma),
    }
    router = min(rivals, key=lambda key: rivals[key].duration_ns)
    # SABRE keeps the order of the ZZ gates, so it helps to list disjoint ones together.
    helped = _by_sabre(graph, device, gamma, in_rounds(graph.edges)).duration_ns
    return {
        "problem": name,
        "strategy": program.strategy,
        "swap layers": program.swap_layers,
        "ns": round(ours.duration_ns),
        "two-qubit gates": ours.two_qubit_gates,
        "default strategy": default.strategy,
        "default ns": round(default.report().duration_ns),
        "Qiskit ns": round(rivals[router].duration_ns),
        "Qiskit gates": rivals[router].two_qubit_gates,
        "Qiskit router": router,
        "ns / Qiskit": round(ours.duration_ns / rivals[router].duration_ns, 3),
        "ns / SABRE with edges in rounds": round(ours.duration_ns / helped, 3),
        "CPU s, with search": round(seconds, 2),
    }


def on_a_line(quick: bool) -> list[dict]:
    """One layer on `AQTDevice.line(n)`. Complete graphs have weights ±1, and the others 1."""
    problems = {f"complete, {n}": sk_problem(n) for n in ((4,) if quick else (4, 20, 50))}
    for n, seed in [(8, 0)] if quick else [*((20, seed) for seed in range(5)), (40, 0)]:
        problems[f"3-regular, {n}, seed {seed}"] = nx.random_regular_graph(3, n, seed=seed)
    return [_row(name, graph, ns.AQTDevice.line(len(graph))) for name, graph in problems.items()]


def _three_regular(device: ns.NativeDevice, n: int, seed: int, errors: bool) -> dict[str, float]:
    """Returns our figures for one graph, and over Qiskit, which gets the edges in rounds."""
    graph, cost = nx.random_regular_graph(3, n, seed=seed), qiskit.QuantumCircuit(n)
    for a, b in in_rounds(graph.edges):
        cost.rzz(2 * GAMMA, a, b)
    source = _qiskit_qaoa(n, cost)
    level_3, quick = (
        peers.qiskit_compiler(device, errors=errors, layout=x) for x in (None, "sabre")
    )
    _forget_searches()
    seconds, program = _cpu_timed(lambda: compile_qaoa(graph, device, GAMMA, BETA))
    their_seconds, theirs = _cpu_timed(lambda: level_3(source))
    gates, depth = lattices.gates_and_depth(program.circuit)
    their_gates, their_depth = lattices.gates_and_depth(theirs)
    return {
        "two-qubit gates": gates,
        "their depth": depth,
        "seconds": seconds,
        "gates / Qiskit": gates / their_gates,
        "depth / Qiskit": depth / their_depth,
        "time / Qiskit": seconds / their_seconds,
        'time / "sabre"': seconds / _cpu_timed(lambda: quick(source))[0],
    }


def _cpu_timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def _on_chips(chips: dict[str, ns.NativeDevice], quick: bool, errors: bool) -> list[dict]:
    """Returns geometric means over random 3-regular graphs, by chip and size and over all."""
    sizes, count = ((6,), 1) if quick else ((60, 100), 3)
    seeds = range(_FIRST_UNTUNED_SEED, _FIRST_UNTUNED_SEED + count)
    if not quick:  # Loads the compiled searches, so that no row pays for that.
        compile_qaoa(nx.random_regular_graph(3, 40, seed=0), lattices.chip("square"), GAMMA, BETA)
    results: dict[tuple[str, Any], list[dict[str, float]]] = {
        (name, n): [_three_regular(device, n, seed, errors) for seed in seeds]
        for (name, device), n in itertools.product(chips.items(), sizes)
    }
    results["all", "all"] = list(itertools.chain.from_iterable(results.values()))

    def mean(rows: list[dict[str, float]], column: str) -> float:
        value = peers.geometric_mean(row[column] for row in rows)
        return round(value) if isinstance(rows[0][column], int) else round(value, 2)

    return [
        {"chip": name, "nodes": n} | {column: mean(rows, column) for column in rows[0]}
        for (name, n), rows in results.items()
    ]


def on_snapshots(quick: bool) -> list[dict]:
    """IBM's snapshots. Qiskit's target has their errors, and lacks their dead pairs."""
    backends = {name: getattr(fake_provider, f"Fake{name}") for name in ("Fez", "Torino", "Miami")}
    names = list(backends)[: 1 if quick else None]
    return _on_chips({name: ns.import_device(backends[name]()) for name in names}, quick, True)


def on_lattices(quick: bool) -> list[dict]:
    """Uniform chips, whose errors would only slow Qiskit."""
    return _on_chips({name: lattices.chip(name) for name in _LATTICES}, quick, False)


def dense(quick: bool) -> list[dict]:
    """Spin glasses: the SWAP network, the parity network on a line, and that with legs."""
    n, table = 6 if quick else 48, []
    for name, strategy in itertools.product(_LATTICES, ("sparse", "parity", "twine")):
        program = compile_qaoa(sk_problem(n), lattices.chip(name), GAMMA, BETA, strategy=strategy)
        gates, depth = lattices.gates_and_depth(program.circuit)
        table.append(
            {"chip": name, "strategy": strategy, "two-qubit gates": gates}
            | {"gates / n²": round(gates / n**2, 2), "their depth": depth}
        )
    return table


def _large_row(n: int, edges: int | None) -> dict:
    graph = nx.cycle_graph(n) if edges is None else nx.gnm_random_graph(n, edges, seed=0)
    device, start = ns.AQTDevice.line(n), time.process_time()
    program = compile_qaoa(graph, device, GAMMA, BETA)
    seconds, status = time.process_time() - start, pathlib.Path("/proc/self/status")
    # Only Linux has this file. `getrusage` would count the memory of the parent process too.
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else None
    cost = program.report()
    return {
        "problem": f"ring, {n:,}" if edges is None else f"random, {n:,} nodes, {edges:,} edges",
        "swap layers": program.swap_layers,
        "ns": round(cost.duration_ns),
        "two-qubit gates": cost.two_qubit_gates,
        "CPU s": round(seconds, 1),
        "peak MB": peak and int(peak) // 1000,
    }


def large_on_a_line(quick: bool) -> list[dict]:
    """Each in a new process, so loading Numba counts. The memory includes importing the peers."""
    if quick:
        return [_large_row(6, None)]
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        return list(pool.map(_large_row, (800, 2000), (4700, None)))


def _sparse_graphs(n: int, edges: int, count: int) -> list[nx.Graph]:
    graphs = (nx.gnm_random_graph(n, edges, seed=seed) for seed in itertools.count())
    return list(itertools.islice(filter(nx.is_connected, graphs), count))


def on_mumbai(quick: bool) -> list[dict]:
    """MaxCut of connected random graphs with 11 nodes and 14 edges, on IBM's Mumbai snapshot."""
    device = snapshot("mumbai")
    return [
        _row(f"graph {k}, γ = {gamma}", maxcut_problem(graph), device, gamma)
        for k, graph in enumerate(_sparse_graphs(11, 14, 1 if quick else 4))
        for gamma in ((0.8,) if quick else (0.3, 0.8, 1.4))
    ]


def _time_row(n: int, weights: str, repeats: int) -> dict:
    graph, device = sk_problem(n, weights=weights), ns.AQTDevice.line(n)
    qubits, gammas = list(device.qubits), itertools.count(GAMMA, 0.013)
    network = cirq.Circuit(cirq.H.on_each(qubits)) + swap_network(graph, GAMMA)
    source = peers.to_qiskit(network + cirq.Circuit(cirq.rx(2 * BETA).on_each(qubits)))
    run = peers.qiskit_compiler(device, placed=True, errors=False)

    def compile_afresh() -> None:
        _forget_searches()
        compile_qaoa(graph, device, next(gammas), BETA)

    ratio = peers.time_ratio(compile_afresh, lambda: run(source), repeats)
    return {"problem": f"complete, {n}, {weights} weights", "time / Qiskit": round(ratio, 2)}


def compile_time(quick: bool) -> list[dict]:
    """`compile_qaoa` with new angles and no cached search, against level 3 without routing."""
    n, repeats = (10, 1) if quick else (100, 9)
    return [_time_row(n, weights, repeats) for weights in ("sign", "normal")]


def under_noise(quick: bool) -> list[dict]:
    """The share of the ideal mean energy that each strategy keeps, simulated, at p = 1."""
    n, shots = (4, 2000) if quick else (8, 200_000)
    problems = {f"complete, {n}": sk_problem(n)}
    if not quick:
        problems[f"3-regular, {n}"] = nx.random_regular_graph(3, n, seed=0)
    device, table = ns.AQTDevice.line(n), []
    for (name, graph), strategy in itertools.product(
        problems.items(), ("full", "sparse", "parity")
    ):
        degree = 2 * len(as_problem(graph).couplings) / n
        program = compile_qaoa(graph, device, 0.5 / math.sqrt(degree), -0.35, strategy=strategy)
        ideal, noisy = (
            program.energies(sampler.run(program.circuit, repetitions=shots)).mean()
            for sampler in (cirq.Simulator(seed=0), noisy_sampler(device))
        )
        cost = program.report()
        table.append(
            {
                "problem": name,
                "strategy": strategy,
                "ns": round(cost.duration_ns),
                "estimated fidelity": round(cost.estimated_fidelity, 2),
                "simulated energy / ideal": round(float(noisy / ideal), 2),
            }
        )
    return table


TABLES: dict[str, Callable[[bool], list[dict[str, Any]]]] = {
    "QAOA on an AQT line, p = 1": on_a_line,
    "3-regular QAOA on IBM's snapshots, p = 1": on_snapshots,
    "3-regular QAOA on uniform chips, p = 1": on_lattices,
    "Dense QAOA on uniform chips, p = 1": dense,
    "Large QAOA problems on a line": large_on_a_line,
    "Sparse 11-node MaxCut on Mumbai, p = 1": on_mumbai,
    "QAOA compile time": compile_time,
    "QAOA strategies under simulated noise": under_noise,
}
