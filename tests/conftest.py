import signal

import matplotlib
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

# A shell's background job ignores Ctrl-C, and a test that presses it would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
