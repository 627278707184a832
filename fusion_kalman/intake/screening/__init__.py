"""Faults that show in one sensor's own readings: spikes, wraps, range limits, freezes, mixing."""
