"""The environmental stress level model of chemoresistance, and its Bayesian calibration."""

__version__ = "1.0.0"
