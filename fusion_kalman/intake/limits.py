from typing import Final, NamedTuple

import cython  # noqa: F401

from fusion_kalman.estimation.estimator import G


class Limits(NamedTuple):
    # intake/accel.py
    narrowest_accel: float = 1.4 * G
    absurd_force: float = 50.0 * G
    absurd_reading: float = 1e6  # in any unit
    weightless: float = 0.4 * G
    calm: float = (
        0.03  # the spread of the norm over its mean, in a second that shows gravity's size
    )
    lasting_time: float = 2.0  # s
    wild_turn: float = 1.0  # rad in a window: too much to follow, or the gyro's unit is wrong
    upside_down_cosine: float = -0.82  # within 35° of straight down

    # intake/alarms.py
    linger: float = 3.0  # s for which an event stays active, so that 1 Hz diagnostics show it

    # intake/breaks.py
    longest_bridge: float = 2.0  # s over which the rates at both ends still say something
    step_share: float = 0.05  # of each reading in the running mean of the steps
    usual_steps: float = 5.0  # times their recent RMS step
    same_reading: float = 0.03  # and rad/s, or g, more
    same_field: float = 0.06  # of the field, and as much again for each rad/s

    # intake/cadence.py
    cadence_memory: float = 50.0  # bursts, or single samples
    first_burst: float = 0.02  # s of stamps that may all belong to one burst

    jitter_reach: float = 20.0
    clock_run: float = 32.0
    clock_runs: float = 16.0
    jitter_sums: float = 4.0
    # intake/clock.py
    shortest_gap: float = 0.1  # s; a shorter gap is ordinary lateness
    longest_step: float = 2.0  # s; the gyro is never integrated over more

    # intake/gaps.py
    longest_blindness: float = 0.5  # s of a blind gyro after which the filter is told
    loop_start: float = 1.0  # s from the first stamp within which a step back is a loop

    # intake/gyro.py
    narrowest_gyro: float = 1.5  # rad/s
    absurd_rate: float = 130.0  # rad/s; beyond 4000°/s on all three axes
    absurd_step: float = 40.0  # rad/s from one sample to the next, if it does not last
    implausible_rate: float = 10.0  # rad/s, kept up for seconds with no other sensor agreeing
    impossible_rate: float = 40.0
    rolling_over: float = 0.3  # rad/s; more than any bias
    sluggish: float = 30.0  # a car on a straight road reaches about half of this
    sluggish_time: float = 2.0  # s

    # intake/intake.py
    window: float = 0.1  # s between reviews of the sensors

    # intake/mag.py
    typical_field: float = 50e-6  # T; readings in an unknown unit are scaled to start at this
    absurd_field: float = 1e9  # in any unit
    absurd_ratio: float = 200.0  # to the typical field, either way
    fresh_turn: float = 0.005  # rad after which a repeated reading is out of date
    frozen_turn: float = 0.3  # rad
    patience: float = 1.5  # s before silence, a freeze or another clock is named
    longest_age: float = 0.1  # s, or a few samples: stamps further apart are from another clock

    # intake/mag_axes.py
    trial_time: float = 6.0  # s; short enough for the gyro not to drift far
    least_sweep: float = 0.2  # the readings' spread, as a share of the sphere's radius
    axes_misfit: float = 0.3  # as a share of that spread
    sphere_advantage: float = 5.0
    longest_lag: float = 0.05  # s by which a sound magnetometer may trail the gyro

    # intake/speed.py
    absurd_speed: float = 200.0  # m/s
    stale_speed: float = 1.5  # s

    # intake/witness.py
    witness_memory: float = 50.0  # windows
    least_windows: float = 10.0
    least_motion: float = 0.001  # rad², summed over the windows: 1 s at about 6°/s
    lively: float = 0.05  # rad², likewise: more than an engine's shaking
    least_agreement: float = 0.5  # the squared correlation
    clock_memory: float = 4000.0
    no_gravity: float = 0.35
    usual_jitter: float = 2.0
    lasting_lag: float = 4.0


LIMITS: Final = Limits()
