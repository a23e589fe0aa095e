"""A device's noise, as a Cirq noise model and as a sampler."""

from cirq_nativeswap.noise.coherent import CoherentErrors
from cirq_nativeswap.noise.model import DeviceNoiseModel
from cirq_nativeswap.noise.sampler import NoisySampler, noisy_sampler

__all__ = ["CoherentErrors", "DeviceNoiseModel", "NoisySampler", "noisy_sampler"]
