"""Simulated motions and sensor faults, for the demo and the tests."""

from fusion_kalman.simulation.faults import ClockJump, GyroBias, HardIron, LostSamples, Magnet
from fusion_kalman.simulation.motions import Motion, drive, rest, tumble, turn
from fusion_kalman.simulation.sensors import Run, simulate

__all__ = ['ClockJump', 'GyroBias', 'HardIron', 'LostSamples', 'Magnet', 'Motion', 'Run', 'drive',
           'rest', 'simulate', 'tumble', 'turn']
