"""Simulated motions and sensor faults, for the demo and the tests."""

from fusion_kalman.simulation.motions import Motion, drive, rest, tumble, turn
from fusion_kalman.simulation.sensors import Run, simulate

__all__ = ['Motion', 'Run', 'drive', 'rest', 'simulate', 'tumble', 'turn']
