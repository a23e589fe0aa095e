"""Scaling a calibrated cross-resonance half-pulse to another angle.

The method is from Earnest, Tornow and Egger, Phys. Rev. Research 3, 043088 (2021), section II.
"""

import dataclasses
import math
from typing import Any

import numpy as np

#: The angle of the calibrated half-pulse.
CALIBRATED_ANGLE = math.pi / 4
#: Each Gaussian flank lasts this many σ.
FLANK_SIGMAS = 2
_FLANKS_AREA = math.sqrt(2 * math.pi) * math.erf(FLANK_SIGMAS / math.sqrt(2))


@dataclasses.dataclass(frozen=True)
class HalfPulse:
    """A flat-top Gaussian whose area is proportional to its angle.

    Attributes:
        calibrated_ns: Its length at π/4.
        sigma_ns: The σ of its flanks.
        step_ns: Lengths differ from the calibrated one by multiples of this.
    """

    calibrated_ns: float
    sigma_ns: float
    step_ns: float

    @property
    def flanks_ns(self) -> float:
        """The length of both flanks together, which is the shortest the pulse gets."""
        return 2 * FLANK_SIGMAS * self.sigma_ns

    def area(self, duration_ns: Any) -> Any:
        """Returns the area under a pulse of this length and amplitude 1."""
        return duration_ns - self.flanks_ns + self.sigma_ns * _FLANKS_AREA

    def duration_ns(self, angle: Any) -> Any:
        """Returns the length for an angle: the flat top shrinks, rounded up to a whole step."""
        spare = self.area(self.calibrated_ns) * (1 - np.abs(angle) / CALIBRATED_ANGLE)
        spare = np.minimum(spare, self.calibrated_ns - self.flanks_ns)
        return self.calibrated_ns - self.step_ns * np.floor(spare / self.step_ns + 1e-6)

    def amplitude(self, angle: Any) -> Any:
        """Returns the signed amplitude for an angle, as a fraction of the calibrated one."""
        wanted = self.area(self.calibrated_ns) * angle / CALIBRATED_ANGLE
        return wanted / self.area(self.duration_ns(angle))
