OPENQASM 2.0;
include "qelib1.inc";
// cirq_nativeswap format 1, qubits: {"0": [0, 1], "1": [1, 1]}
gate ecr_minus a, b { h b; cx a, b; rz(-pi/2) b; cx a, b; h b; x a; }
gate sqrt_iswap a, b { rx(pi/2) a; rx(pi/2) b; cx a, b; rx(-pi/4) a; rz(-pi/4) b; cx a, b; rx(-pi/2) a; rx(-pi/2) b; }
gate bswap a, b { rx(pi/2) a; rx(pi/2) b; cx a, b; rx(-pi/2) a; rz(pi/2) b; cx a, b; rx(-pi/2) a; rx(-pi/2) b; }
gate b_gate a, b { rx(pi/2) a; rx(pi/2) b; cx a, b; rx(-pi/2) a; rz(-pi/4) b; cx a, b; rx(-pi/2) a; rx(-pi/2) b; }
qreg q[2];
creg c[1];
ecr_minus q[0], q[1];
sqrt_iswap q[0], q[1];
bswap q[0], q[1];
b_gate q[0], q[1];
measure q[1] -> c[0];
