"""Estimates from which readout error is divided out, by a calibration that runs with them."""
