"""The findings of the magnetic model."""

from fusion_kalman.findings import Fault

MODEL_DATE = Fault(
    'magnetic_model_date', 'warning',
    'The date, {date}, is outside the span of the World Magnetic Model ({span}), so the '
    'declination is extrapolated and may be off by a degree or more. Check the clock, upgrade '
    'pygeomag, or set declination.')

FAULTS = (MODEL_DATE,)
