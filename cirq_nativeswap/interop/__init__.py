"""Other vendors' devices, circuits and services. Their packages are imported only on use."""
