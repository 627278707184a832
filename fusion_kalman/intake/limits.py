"""The intake's constants, with their units and reasons. They are not user settings.

A benchmark changes them without a rebuild, by `_kernel.get_LIMITS` and `_kernel.set_LIMITS`.
"""

from typing import Final, NamedTuple

import cython  # noqa: F401  (it makes this module part of the compiled unit)

from fusion_kalman.estimation.estimator import G


class Limits(NamedTuple):
    window: float = 0.1  # s between reviews of the sensors
    linger: float = 3.0  # s for which an event stays active, so that 1 Hz diagnostics show it

    # The clock.
    cadence_memory: float = 50.0  # bursts, or single samples, in the mean period
    first_burst: float = 0.02  # s of stamps that may all belong to one burst
    shortest_gap: float = 0.1  # s; a shorter gap is ordinary lateness
    longest_step: float = 2.0  # s; the gyro is never integrated over more
    clock_memory: float = 4000.0  # samples in the line fit; fewer let jitter into fast motion
    clock_run: float = 32.0  # strides over which jitter cancels
    clock_runs: float = 16.0  # such runs in the mean
    jitter_sums: float = 4.0  # the variances of one interval that a run's sum may reach by jitter
    usual_jitter: float = 2.0  # σ of lag, and more where samples arrive in bursts
    lasting_lag: float = 4.0  # strides with more lag than that, which mean lost samples
    jitter_reach: float = 20.0  # σ of lag, for each sample of a burst, that mean it at once

    # Gaps and breaks.
    longest_bridge: float = 2.0  # s over which the rates at both ends still say something
    longest_blindness: float = 0.5  # s of a blind gyro after which the filter is told
    loop_start: float = 1.0  # s from the first stamp within which a step back is a loop
    step_share: float = 0.05  # of each reading in the running mean of the steps
    usual_steps: float = 5.0  # times their RMS, within which the readings ran on across a break
    same_reading: float = 0.03  # and rad/s, or g, more
    same_field: float = 0.06  # of the field, and as much again for each rad/s

    # Single readings.
    absurd_reading: float = 1e7  # in any unit
    absurd_rate: float = 130.0  # rad/s; beyond 4000°/s on all three axes
    absurd_step: float = 30.0  # rad/s from one sample to the next
    absurd_force: float = 50.0 * G
    absurd_field: float = 1e9  # in any unit
    absurd_ratio: float = 200.0  # to the typical field, either way
    absurd_speed: float = 200.0  # m/s
    least_gyro_spike: float = 0.4  # rad/s; a real tap rings
    least_accel_spike: float = 15.0  # m/s², just under the narrowest range's top bit
    spike_steps: float = 12.0  # and this many times the recent RMS step
    spike_return: float = 0.15  # of its size, within which the next reading is back
    wary_samples: float = 10000.0  # after a spike, for which a doubtful reading waits for the next
    narrowest_gyro: float = 1.5  # rad/s; no range is narrower
    narrowest_accel: float = 1.4 * G
    wrap_blindness: float = 0.03  # of the range, by which an unwrapped rate may be wrong
    longest_wrap: float = 2000.0  # samples, in case its end is missed

    # Frozen, mixed and silent sensors.
    freeze_time: float = 0.5  # s of one value, on an axis that was noisy
    coarse_gyro: float = 0.002  # rad/s: a resolution that may hide the noise
    coarse_accel: float = 0.02  # m/s², likewise
    zeroed_rate: float = 0.05  # rad/s; no chip takes a faster rate for rest, and zeroes it
    unfelt_turn: float = 0.7  # rad of tipping that an axis which was never noisy must miss
    fresh_turn: float = 0.005  # rad after which a repeated field is out of date
    frozen_turn: float = 0.3  # rad after which it is frozen
    least_hop: float = 1.0  # m/s² between two IMUs; less does little harm
    mixing_time: float = 2.0  # s of steady hopping; aliased vibration beats
    patience: float = 1.5  # s before a magnetometer's silence, freeze or clock is named
    longest_age: float = 0.1  # s, or a few samples: stamps further apart are from another clock
    stale_speed: float = 1.5  # s

    # Units, and gravity.
    typical_field: float = 50e-6  # T; readings in an unknown unit are scaled to start at this
    weightless: float = 0.4 * G
    no_gravity: float = 0.35  # of g, below which the lasting force is no gravity
    calm: float = 0.03  # the norm's spread over its mean, in a second that shows gravity's size
    lasting_time: float = 2.0  # s over which only gravity lasts
    wild_turn: float = 1.0  # rad in a window: too much to follow, or the gyro's unit is wrong
    upside_down_cosine: float = -0.82  # within 35° of straight down
    implausible_rate: float = 10.0  # rad/s, kept up for seconds with no other sensor agreeing
    impossible_rate: float = 40.0  # rad/s
    rolling_over: float = 0.3  # rad/s; more than any bias
    sluggish: float = 30.0  # gravity's movement over the gyro's; a car reaches about half of this
    sluggish_time: float = 2.0  # s
    ratio_memory: float = 50.0  # windows
    least_windows: float = 10.0
    least_motion: float = 0.001  # rad², summed over the windows: 1 s at about 6°/s
    lively: float = 0.05  # rad², likewise: more than an engine's shaking
    least_agreement: float = 0.5  # the squared correlation

    # The consistency check. Misfits are RMS angles, and scatter is a share of a reading's size.
    look_time: float = 3.0  # s between looks
    votes: float = 2.0  # looks that must give one verdict; twice as many for an unexplained one
    leak_time: float = 2.0  # s: slower changes are left out, since bias rules them
    bias_penalty: float = 0.35  # rad of misfit for each rad/s of fitted bias
    least_spread: float = 0.25  # rad by which a direction must have moved; vehicles lean less
    fastest_pace: float = 0.25  # rad in a window, beyond which its means mislead
    explained_share: float = 0.22  # of the movement that a fit may leave: 5% of its square
    least_error: float = 0.09  # of the movement; a smaller error of scale is ordinary
    least_misfit: float = 0.06  # rad
    gross_misfit: float = 0.2  # rad that need no explanation to be a fault
    calm_scatter: float = 0.055  # of the force, up to which the motion is gentle
    calm_ratio: float = 1.7  # the misfit that gentle motion can cause, over that scatter
    brisk_ratio: float = 6.5  # and brisk motion
    field_scatter: float = 0.06  # of the field's spread, beyond which it is disturbed
    field_lag: float = 0.6  # windows by which a sound magnetometer may trail the gyro
    least_size_change: float = 0.015  # of gravity, that the pose must explain
    calm_size: float = 0.04  # and that it may leave
    calm_rate: float = 2.2  # rad/s up to which the size counts
    least_offset: float = 0.07  # g; data sheets allow about this much
    lost_correction: float = 0.35  # rad of recent updates, at which the filter follows no model
    lost_time: float = 12.0  # s of that; the largest bias is learned sooner
    speed_misfit: float = 0.25  # m/s² that a wrong speed must explain
    speed_memory: float = 10.0  # s


LIMITS: Final = Limits()
