import tracemalloc

import numpy as np

import fusion_kalman as fk
from fusion_kalman.simulation import GyroBias, HardIron, LostSamples, Magnet, rest, simulate, tumble

from ..measures import total_error

MINUTES = 10


def test_a_day_with_faults_along_the_way():
    """The same ten minutes follow each other for 24 hours, as after an outage of the driver."""
    run = simulate(rest(60) + tumble(400, shake=1) + rest(60 * MINUTES - 460), rate=50, faults=[
        GyroBias((0.01, -0.02, 0.005)), HardIron((40e-6, 0, -70e-6)), Magnet(30e-6, 150, 10),
        LostSamples(200, 0.5)])
    run.mag[run.during(250, 30)] = np.nan
    run.gyro[::997], run.accel[500::991], run.t[5000] = np.nan, np.inf, 0.0
    live, memory = fk.OrientationFilter(), []
    tracemalloc.start()
    for part in range(24 * 60 // MINUTES):
        estimates = live.add_batch(fk.Readings(1.8e9 + part * (60 * MINUTES + 10) + run.t,
                                               *run.readings[1:]))
        assert np.abs(np.linalg.norm(estimates.orientation, axis=1) - 1).max() < 1e-9
        assert np.linalg.eigvalsh(estimates.covariance[::25]).min() > 0
        if part % 12 == 0:
            assert total_error(estimates, run)[run.during(100, 100) | run.during(205)].max() < 3
        memory.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert memory[-1] < memory[40] + 100_000
    assert len(live.findings) < 10 and all(len(found.spans) <= 32 for found in live.findings)
    assert max(found.count for found in live.findings) > 1000
