"""What a run would give, by Pauli propagation through its native circuit and the chip's noise."""
