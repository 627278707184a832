"""The intake's constants, with their units and reasons. They are not user settings.

A benchmark changes them without a rebuild, by `_kernel.get_LIMITS` and `_kernel.set_LIMITS`.
"""

from typing import Final, NamedTuple

import cython  # noqa: F401  (it makes this module part of the compiled unit)

from fusion_kalman.estimation.estimator import G


class Limits(NamedTuple):
    block_time: float = 0.2  # s between reviews of the sensors
    look_time: float = 3.0  # s between comparisons of them
    patience: float = 1.5  # s for which a condition must last before it is named
    linger: float = 3.0  # s for which an event stays active, so that 1 Hz diagnostics show it
    hindsight: float = 30.0  # s by which a symptom may show before its cause is found
    clearly: float = 1.5  # the factor by which one misfit must exceed another to tell them apart

    # The clock.
    cadence_memory: float = 50.0  # bursts, or single samples, in the mean period
    first_burst: float = 0.02  # s of stamps that may all belong to one burst
    burst_spacing: float = 0.25  # periods; closer stamps belong to one burst
    even_stamps: float = 1e-4  # periods within which stamps need no recovery
    late_periods: float = 2.5  # beyond which samples are missing; one more makes a gap
    shortest_gap: float = 0.1  # s; a shorter one is ordinary lateness, of the magnetometer too
    longest_step: float = 2.0  # s over which a rate still says something
    slowest_period: float = 0.6  # s
    longest_silence: float = 600.0  # s; readings that run on across more show a clock step
    clock_memory: float = 4000.0  # samples in the line fit; fewer let jitter into fast motion
    clock_run: float = 32.0  # strides over which jitter cancels
    clock_runs: float = 16.0  # such runs in the mean
    jitter_sums: float = 4.0  # the variances of one interval that a run's sum may reach by jitter
    lasting_lag: float = 4.0  # strides with unusual lag, which mean lost samples
    jitter_reach: float = 20.0  # σ of lag, for each sample of a burst, that mean it at once

    # Gaps.
    rate_change: float = 0.3  # of the rate, by which it may change in each second of a gap
    unseen_turning: float = 0.02  # rad/s², likewise, from a standstill
    same_reading: float = 0.03  # rad/s or rad by which two readings in a row may differ
    usual_steps: float = 5.0  # and this many times their RMS step

    # Single readings.
    absurd_reading: float = 1e9  # in any unit
    absurd_rate: float = 130.0  # rad/s; beyond 4000°/s on all three axes
    absurd_force: float = 50.0 * G
    absurd_ratio: float = 200.0  # to the typical field, either way
    stale_aid: float = 1.5  # s of age, or of silence beyond two intervals
    other_clock: float = 60.0  # s between an aid's stamps and the IMU's that are no age
    absurd_speed: float = 200.0  # m/s
    step_share: float = 0.05  # of each reading in the running mean of the steps
    least_gyro_spike: float = 0.4  # rad/s; a real tap rings
    least_accel_spike: float = 15.0  # m/s², just under the narrowest range's top bit
    spike_steps: float = 12.0  # and this many times the recent RMS step
    spike_time: float = 0.01  # s in which real motion can rise by the least spike
    spike_return: float = 0.15  # of its size, within which the next reading is back
    wary_time: float = 60.0  # s after a spike, for which a doubtful reading waits for the next
    narrowest_gyro: float = 1.5  # rad/s; no range is narrower
    narrowest_accel: float = 1.4 * G
    range_spread: float = 0.05  # of a range, by which its ends differ once they are calibrated
    clipping_surplus: float = 10.0  # readings at a limit, beyond those just below it

    # Frozen, mixed and silent sensors.
    freeze_time: float = 0.5  # s of one value on an axis that was noisy, or of a blind gyro
    coarse_gyro: float = 0.002  # rad/s: a resolution that may hide the noise
    coarse_accel: float = 0.02  # m/s², likewise
    zeroed_rate: float = 0.05  # rad/s; no chip takes a faster rate for a standstill, and zeroes it
    fresh_turn: float = 0.005  # rad after which a repeated field is out of date
    least_sway: float = 0.01  # rad by which the force moves sideways on a platform that turns
    least_hop: float = 1.0  # m/s² between two IMUs; less does little harm
    hop_spread: float = 0.25  # of that hop, by which it varies
    least_hops: float = 3.0  # between two IMUs, or two halves of a message, that show a pattern
    stale_speed: float = 1.5  # s

    # Gravity, and the accelerometer's and the magnetometer's units.
    typical_field: float = 50e-6  # T; readings in an unknown unit are scaled to start at this
    weightless: float = 0.4 * G
    strongest_force: float = 6.0 * G  # no motion keeps up more
    unit_tolerance: float = 1.2  # the factor within which gravity's size shows a unit
    fewest_counts: float = 100.0  # in which any accelerometer reads gravity
    calm_size: float = 0.04  # of the force, by which its size varies where it shows gravity's
    least_offset: float = 0.07  # g; data sheets allow about this much
    steepest_lean: float = 0.5  # the sine of the angle by which a steady turn leans the force
    upside_down_cosine: float = -0.82  # within 35° of straight down

    # The gyro's unit and offset.
    implausible_rate: float = 10.0  # rad/s, kept up while no direction moves
    impossible_rate: float = 40.0  # rad/s; beyond the widest usual range
    quiet_gyro: float = 0.02  # the RMS step that noise exceeds in deg/s, and not in rad/s
    large_offset: float = 0.4  # rad/s on one axis; more than the filter learns
    impossible_offset: float = 1.0  # rad/s
    unit_ratio: float = 2.5  # the factor within which the gyro's fitted scale shows a unit
    unit_share: float = 0.55  # of a direction's movement that such a fit may leave

    # The comparison. Misfits are RMS angles, and scatter is a share of a reading's size.
    leak_time: float = 2.0  # s: gravity's slower changes are left out, since bias rules them
    field_leak_time: float = 6.0  # s; the field shows slow turns, and is not shaken
    ridge: float = 0.002  # the weight of a fit's prior, against that of its data
    least_spread: float = 0.25  # rad by which a direction must have moved; vehicles lean less
    fastest_rate: float = 2.5  # rad/s, beyond which a block's means mislead
    wild_turn: float = 1.0  # rad in a block: a jump, or too much to follow
    explained_share: float = 0.22  # of the movement that a candidate may leave: 5% of its square
    least_error: float = 0.09  # of the movement; a smaller error of scale is ordinary
    simpler: float = 0.1  # of its misfit, that each further mistake in a candidate must save
    least_misfit: float = 0.06  # rad
    gross_misfit: float = 0.2  # rad that need no explanation to be a fault
    brisk_scatter: float = 0.16  # of the force, at which motion can cause a misfit of 1 rad
    lever_arm: float = 0.7  # m, as of a hand from its shoulder; it acts like a wrong scale
    field_scatter: float = 0.06  # of the field's spread, beyond which it is disturbed
    least_sweep: float = 5e-6  # T by which it must have moved to show its centre
    flat_share: float = 0.02  # of its variance, up to which it lies in a plane
    lost_correction: float = 0.35  # rad of recent updates, at which the filter follows no model
    lost_time: float = 12.0  # s of that; the largest bias is learned sooner
    speed_misfit: float = 0.25  # m/s² that a wrong speed must explain
    speed_memory: float = 10.0  # s


LIMITS: Final = Limits()
