from typing import Final, NamedTuple

import cython  # noqa: F401

from fusion_kalman.estimation.estimator import DEGREE


class Tuning(NamedTuple):
    # estimation/adaptive/alignment.py
    shortest_alignment: float = 0.25  # s
    longest_alignment: float = 3.0
    aligned: float = 0.05  # rad
    swing_time: float = 0.3  # s: a sway's velocity is about its acceleration times this
    watch_time: float = 0.4  # s over which the force is averaged, and for which it must stay astray
    astray: float = 0.25  # rad

    # estimation/adaptive/candidate_fit.py
    turning: float = 0.1  # rad/s from which time counts in full; a parked sensor proves little
    candidate_memory: float = 30.0  # s
    recent_time: float = 2.0  # s
    stale_past: float = 2.5
    ridge: float = 1e-4  # the spread below which an axis counts as unexplored
    faint_field: float = 10e-6  # T; an offset can cancel the field before it is known
    blur_time: float = 10.0  # s over which a sigma about the timing is forgotten
    largest_slip: float = 0.04  # rad of corrections that leave the past orientations usable
    slip_time: float = 1.0  # s over which they are summed
    advantage: float = (
        2.0  # a misfit is beaten if it is this many times the candidate fit's, and a margin
    )
    margin: float = 0.03
    candidate_break: float = 0.1  # a reading this far from the candidate fit starts a new one
    candidate_misfit: float = 0.15  # the most that an explanation may leave

    # estimation/adaptive/compass.py
    mag_noise: float = 0.025  # ·√s; mostly the field's change from place to place, not the sensor's
    warp_noise: float = 0.3  # √s, times the recent error in strength and dip
    unproven_warp: float = 40.0  # times that variance, while the error could be hard iron
    usual_miss: float = 0.1  # a miss beyond this, and beyond the usual scatter, is an anomaly
    scatter_gate: float = 3.0
    anomaly_noise: float = 1.0  # √s, times the anomaly
    anomaly_limit: float = 0.3  # beyond it the field is not used at all
    anomaly_time: float = 2.0  # s over which an anomaly or a warp is forgotten
    passing_time: float = 15.0  # s; a shorter change is a passing magnet
    field_walk: float = 0.0002  # 1/√s
    hard_iron_sigma: float = 0.002  # a larger offset is for the candidate fit to find
    hard_iron_walk: float = 0.008  # 1/√s, for each unit of the rotations' spread beyond the least
    least_spread: float = 0.3  # with less turning, a change of place would pass for hard iron
    delay_sigma: float = 0.01  # s
    lasting_miss: float = 0.005  # of the field, which no averaging removes
    scatter_share: float = 0.25  # of the scatter, likewise
    scatter_growth: float = 3.0
    unheard_drift: float = 0.01  # rad/√s: an allowance for the gyro while nothing checks it
    scatter_time: float = 30.0  # s

    # estimation/adaptive/expected_field.py
    model_tolerance: float = 0.15  # of the field

    # estimation/adaptive/field_watch.py
    shortest_wait: float = 3.0  # s
    model_wait: float = 1.0  # s, for a field that the magnetic model confirms
    patience_share: float = 2.5  # the wait, over the time for which the filter's own has held
    naming_time: float = 0.5  # s
    explored: float = 0.3  # the rotations' spread that tells offset from field: ±0.7 rad of yaw
    glimpse: float = 0.02  # the share of it that will do against an offset known to be wrong
    level_dilution: float = 20.0  # the most that leaves the heading determined
    trusted_heading: float = 0.1  # rad
    named_anomaly: float = 0.15  # an anomaly that is worth a finding
    named_misfit: float = 0.1  # and likewise what a wrong offset leaves unexplained
    first_miss: float = 0.05  # how wrong a field may be that has only just been met
    weakest_candidate: float = 0.05  # of a reading

    # estimation/adaptive/filter.py
    update_period: float = 0.2  # s
    first_look: float = 0.95  # s of the gyro's readings that size its priors
    first_tilt_sigma: float = 0.2  # rad: a steady push cannot be told from gravity
    long_silence: float = 5.0  # s without the magnetometer, after which the heading may be far off
    timing_sigmas: float = 3.0  # of the gyro's lead, within which a misfit is no sign of hard iron
    settling_time: float = 25.0  # s over which the corrections after a start in motion die down
    lost_sigma: float = 0.3  # rad; a larger error is beyond the linear model
    tilt_allowance: float = 0.005  # rad
    timing_allowance: float = 0.2  # and the turn in this share of a sample's period
    turning_allowance: float = 0.009  # rad more, reached at about 1 rad/s

    # estimation/adaptive/free_motion.py
    speed_sigma: float = 1.0  # m/s at the start
    still_noise: float = 0.03
    moving_noise: float = 0.25  # in full once the sway is well above MOVING
    accel_share: float = 0.025  # for each m/s² of sway
    drift_noise: float = 0.1  # for each m/s of velocity that lasts
    vehicle_noise: float = 6.0  # on a platform that hardly tips, until the drift has been measured
    vehicle_drift_noise: float = 0.3  # and for each m/s of that
    moving: float = 0.5  # m/s²
    trend_time: float = 2.0  # s; what outlasts this is a trend
    trend_memory: float = 10.0  # s
    vehicle_time: float = 10.0  # s
    vehicle_tipping: float = 0.03  # rad/s
    upright_tipping: float = 0.08  # rad/s below which one axis stays vertical
    accel_tilt: float = 0.1  # rad: the most that lasting pushes usually tip the estimate
    drift_tilt: float = 0.04  # rad of tilt error for each m/s of velocity that lasts

    # estimation/adaptive/motion.py
    accel_noise: float = 0.02  # m/s/√s
    alias_noise: float = 1.0  # more, for each m/s that the sway adds between two samples
    clipped_force: float = 30.0  # m/s² that a clipped reading may hide
    sway_time: float = 2.0  # s over which the recent acceleration is measured

    # estimation/adaptive/rest.py
    rest_window: float = 0.5  # s; three alike in a row are a rest, and the middle one is used
    rest_span: float = 3.0  # s for which a wrong bias has usually been at work by then
    steady_rate: float = 0.01  # rad/s by which the gyro's means may vary at rest
    steady_force: float = 0.15  # m/s²
    largest_bias: float = 0.14  # rad/s on any axis
    slowest_turn: float = 0.25 * DEGREE  # per s; anything slower passes for a change of bias
    rest_noise: float = 1e-4  # rad/s

    # estimation/adaptive/strapdown.py
    gyro_noise: float = 2e-4  # rad/√s
    turn_noise: float = 5e-4  # rad/√s for each rad/s: what scale and misalignment leave unexplained
    coning_noise: float = 0.005  # the same, for each rad that one sample turns
    small_bias: float = 0.003  # rad/s: the prior for a gyro that reads little at the start
    large_bias: float = 0.012  # and for one that reads much
    upright_bias: float = 0.3  # the share of that which is allowed about an unobserved vertical
    banking: float = 0.4  # rad by which a turn's axis may seem to lean
    huge_bias: float = 0.07  # rad/s: an estimate that shows even that prior to be too narrow
    huge_bias_sigma: float = 0.02
    bias_walk: float = 5e-5  # rad/s/√s; enough to follow a gyro that warms up
    usual_correction: float = 0.002  # rad/s
    early_correction: float = 0.1  # more, just after a start in motion
    correction_time: float = 10.0  # s over which they are averaged
    scale_sigma: float = 0.002
    misalignment_sigma: float = 0.001  # rad
    scale_walk: float = 1e-5  # 1/√s
    accel_bias_sigma: float = 0.03  # m/s²
    accel_bias_walk: float = 1e-4  # m/s²/√s
    accel_delay_sigma: float = 0.005  # s

    # estimation/adaptive/wheeled_motion.py
    road_speed: float = 20.0  # m/s at the start
    slip_noise: float = 0.2
    accel_slip: float = 0.1  # for each m/s² of acceleration
    speed_slip: float = 0.003  # for each m/s: the IMU never points exactly forward
    turn_slip: float = 0.3  # for each rad/s: nor does it sit on the axle
    cruise_noise: float = 50.0  # with no reading, the speed is only known to stay bounded
    steady_accel: float = 0.03  # m/s² that may pass unnoticed
    steady_time: float = 1.0  # s for which it then lasts
    longest_accel: float = 40.0  # s
    bounce: float = 4.0  # the variance of vertical slip over that of sideways slip
    travel_sigma: float = 0.25
    lever_sigma: float = 0.03
    lever_walk: float = 0.003
    travel_time: float = 20.0
    travel_walk: float = 0.03
    vehicle_walk: float = 0.5
    x_mean: float = 1.0
    drift_time: float = 2.0
    drift_memory: float = 10.0
    mounting_sigma: float = 0.05
    mounting_walk: float = 0.0001
    x_second: float = 1.0
    x_robust: float = 1.0
    slip_memory: float = 1.0
    least_speed: float = 2.5
    slip_limit: float = 0.5
    slip_share: float = 0.05
    flight_speed: float = 3.0
    thrust_sigma: float = 0.1
    drag_sigma: float = 0.15
    wind_sigma: float = 1.0
    usual_drag: float = 0.3
    wind_walk: float = 0.1
    drag_walk: float = 0.002
    flight_noise: float = 3.0
    drag_noise: float = 0.05
    drag_robust: float = 0.3
    drag_turn: float = 0.03
    x_k: float = 1.0
    drag_memory: float = 2.0
    drag_tilt: float = 0.05
    least_drag: float = 0.08
    wheel_rocking: float = 0.12
    rocking_time: float = 1.0
    wheel_memory: float = 10.0
    wheel_high: float = 3.0
    wheel_low: float = 0.4
    wheel_turning: float = 0.06
    x_cent: float = 1.0
    wheel_fit: float = 0.8
    wheel_wait: float = 1.5
    found_sigma: float = 0.15
    x_speed: float = 0.5
    x_enter: float = 1.0
    x_enterb: float = 0.03
    x_shield: float = 1.0
    x_hshield: float = 1.0
    x_scatter: float = 3.0
    x_sig: float = 2.0
    x_rested: float = 0.1
    x_level: float = 1.0
    x_up: float = 1.0
    x_corr: float = 1.0
    x_iso: float = 1.0
    allowance_time: float = 4.0
    accel_allowance: float = 0.002
    correction_share: float = 0.5
    scale_allowance: float = 0.007
    x_pull: float = 0.5
    clipping_time: float = 3.0
    least_clipping: float = 0.02
    lost_speed: float = 10.0
    lost_margin: float = 1.0
    x_unseen: float = 0.7
    x_unrested: float = 0.002
    unverified_sigma: float = 0.44
    x_road: float = 5.0
    x_va: float = 0.5
    x_vtime: float = 20.0
    x_d2: float = 0.05
    x_early: float = 0.2
    x_earlyt: float = 5.0
    x_er: float = 0.5
    x_dwalk: float = 0.3
    x_wshield: float = 0.0
    x_fpitch: float = 0.1
    x_dwalk2: float = 0.1
    x_sc2: float = 0.2


TUNING: Final = Tuning()
