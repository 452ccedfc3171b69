"""In-flight radiometric calibration against targets of known reflectance, with the atmosphere in the loop."""

from shallowrs.calibration.aerosol import MeasuredAerosol
from shallowrs.calibration.bootstrap import Calibration, calibrate
from shallowrs.calibration.fitting import Method
from shallowrs.calibration.quality import assess
from shallowrs.calibration.regression import Coefficients
from shallowrs.calibration.targets import Target, Water
from shallowrs.calibration.uncertainty import uncertainty_of

__all__ = [
    "Calibration",
    "Coefficients",
    "MeasuredAerosol",
    "Method",
    "Target",
    "Water",
    "assess",
    "calibrate",
    "uncertainty_of",
]
