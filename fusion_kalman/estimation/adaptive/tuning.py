"""The adaptive filter's constants, with their units and reasons. They are not user settings.

A benchmark changes them without a rebuild, by `_kernel.get_TUNING` and `_kernel.set_TUNING`.
A "walk" is the σ that a random walk gains in one second. A noise in u·√s is the σ of a measurement
that lasts one second. Sizes of fields are shares of the Earth's.
"""

from typing import Final, NamedTuple

import cython  # noqa: F401  (it makes this module part of the compiled unit)

from fusion_kalman.estimation.estimator import DEGREE


class Tuning(NamedTuple):
    # The cycle, and the time scales that several parts share.
    update_period: float = 0.2  # s; the tilt changes far more slowly than this
    jacobian_step: float = 0.018  # s over which the linear model takes the rotation as constant
    recent_time: float = 1.0  # s: what is happening now
    trend_time: float = 2.0  # s: what outlasts this is no swing, but a trend
    trend_memory: float = 10.0  # s: what kind of motion this is
    lost_sigma: float = 0.3  # rad; a larger error is beyond the linear model
    advantage: float = 2.0  # the factor by which a competing explanation must fit better

    # The sensors, as a fair MEMS chip has them.
    gyro_noise: float = 2e-4  # rad/√s
    turn_noise: float = 0.00022  # rad/√s for each rad/s, which scale and misalignment leave over
    coning_noise: float = 0.008  # the same, for each rad that one sample turns
    bias_walk: float = 7e-05  # rad/s; enough to follow a gyro that warms up
    scale_sigma: float = 0.003
    misalignment_sigma: float = 0.001  # rad
    scale_walk: float = 1e-5
    accel_noise: float = 0.02  # m/s/√s
    alias_noise: float = 0.56  # more, for each m/s that the motion adds between two samples
    accel_bias_sigma: float = 0.025  # m/s²
    accel_bias_walk: float = 1e-4  # m/s²
    accel_delay_sigma: float = 0.005  # s behind the gyro
    clipped_force: float = 30.0  # m/s² that a clipped reading may hide
    clipping_time: float = 3.0  # s over which the vertical force must average to gravity
    least_clipping: float = 0.02  # the share of the time below which that shows too little

    # The prior of the gyro's bias.
    first_look: float = 0.95  # s of readings that size it
    small_bias: float = 0.003  # rad/s, for a gyro that reads little then
    large_bias: float = 0.019  # rad/s, for one that reads much
    scatter_bias: float = 0.12  # the share of a changing rate that may hide a bias
    steady_ratio: float = 2.6  # a mean rate beyond this many times its scatter is likely bias
    upright_bias: float = 0.34  # the share that is allowed about an unobserved vertical
    sure_change: float = 2.2  # the variances by which an estimate must move before it widens it
    level_widening: float = 0.12  # the share of that move's square which the level axes gain
    upright_widening: float = 0.16  # and the vertical
    wheeled_widening: float = 0.9  # and the vertical on wheels, where it can be seen
    rested_widening: float = 0.26  # of either, once a rest has measured the bias
    cheap_accel: float = 2.8  # m/s² of accelerometer bias for each rad/s, as on cheap chips
    cheap_scale: float = 0.2  # and of the gyro's scale
    usual_correction: float = 0.002  # rad/s of one-sided updates that mean no new bias
    early_correction: float = 0.1  # more, just after a start in motion
    settling_time: float = 25.0  # s over which that dies down

    # Rest.
    rest_window: float = 0.5  # s; three alike in a row are a rest, and the middle one is used
    rest_span: float = 3.0  # s for which a wrong bias has usually been at work by then
    steady_rate: float = 0.01  # rad/s by which the gyro's means may vary at rest
    steady_force: float = 0.15  # m/s², likewise
    largest_bias: float = 0.14  # rad/s on any axis
    slowest_turn: float = 0.25 * DEGREE  # per s; anything slower passes for a change of bias
    rest_noise: float = 1e-4  # rad/s

    # Alignment, at the start and after a missed turn.
    shortest_alignment: float = 0.25  # s
    longest_alignment: float = 3.0  # s
    aligned: float = 0.09  # rad of likely error, at which the Kalman filter takes over
    first_tilt_sigma: float = 0.2  # rad: a steady push cannot be told from gravity
    swing_time: float = 0.3  # s: a swing's velocity is about its acceleration times this
    watch_time: float = 0.4  # s over which the force is averaged to look for a missed turn
    astray: float = 0.25  # rad by which it must then lean
    lost_speed: float = 10.0  # m/s that the lean must have added; a hand or a foot gains less
    speed_margin: float = 1.0  # m/s of vertical speed that real motion may gain meanwhile

    # What kind of platform it is. A lean is that of a turn's axis from the vertical, as a tangent.
    vehicle_tipping: float = 0.004  # rad/s below which it is a vehicle
    vehicle_lean: float = 0.6  # a banked turn is not tipping
    rocking: float = 0.13  # rad/s above which it is surely none
    tumbling: float = 0.4  # rad RMS of tipping, below which one axis stays vertical
    tumbling_wait: float = 15.0  # s; the first swings would pass for a bias about that axis

    # The free model.
    speed_sigma: float = 0.3  # m/s at the start
    moving: float = 0.28  # m/s² at which the platform counts as half moving
    still_noise: float = 0.04  # m/s·√s by which the velocity strays from zero
    moving_noise: float = 0.09  # more, while it moves
    accel_share: float = 0.025  # more, for each m/s²
    drift_noise: float = 0.1  # more, for each m/s of velocity that lasts
    speed_noise: float = 0.05  # and for its square, so that a fast platform is left to the gyro
    drift_memory: float = 10.0  # s over which that velocity is measured
    early_noise: float = 0.41  # more at the start, for each m/s²
    early_lever: float = 0.28  # m/s² that each rad/s counts as there
    early_time: float = 5.0  # s over which that dies down
    lever_sigma: float = 0.8  # m: an arm's length
    lever_walk: float = 0.003  # m
    travel_sigma: float = 0.25  # m/s at the start
    travel_walk: float = 0.056  # m/s, while it moves
    travel_time: float = 8.0  # s for which a hand's travel lasts
    vehicle_sigma: float = 10.0  # m/s more at the start, on a vehicle
    vehicle_time: float = 880.0  # s for which a vehicle's travel lasts
    vehicle_walk: float = 3.8  # m/s, for each m/s² of slow acceleration
    vehicle_drift_walk: float = 1.2  # and for each m/s of velocity that is left unexplained

    # The wheeled model.
    road_speed: float = 30.0  # m/s at the start
    mounting_sigma: float = 0.04  # rad; 5° is two of these
    mounting_walk: float = 1e-4  # rad: load and tyres change it
    axle_sigma: float = 0.4  # m between the sensor and the axle
    slip_noise: float = 0.06  # m/s·√s of sideways velocity
    accel_slip: float = 0.06  # more, for each m/s²
    speed_slip: float = 0.002  # for each m/s
    turn_slip: float = 0.12  # for each rad/s
    bounce: float = 16.0  # the variance of vertical velocity over that of sideways velocity
    odometry_noise: float = 0.15  # m/s·√s, and as much again for each m/s²
    slip_share: float = 0.15  # of the excess innovations' square, added to noise and velocity
    slip_tilt_walk: float = 0.04  # rad, for each m/s of them
    slip_bias_walk: float = 0.005  # rad/s, likewise
    cruise_noise: float = 120.0  # m/s·√s: with no reading, the speed is only known to be bounded
    steady_accel: float = 0.03  # m/s² that may pass unnoticed while the readings are steady
    steady_time: float = 0.4  # s for which it then lasts
    longest_accel: float = 40.0  # s; no vehicle keeps up a steady acceleration for longer
    level_noise: float = 0.025  # rad/s·√s of roll and pitch rate: slopes change
    straight_rate: float = 0.035  # rad/s of raw yaw rate up to which it may be driving straight
    straight_margin: float = 0.013  # rad/s by which that may differ from its mean and the bias
    straight_noise: float = 0.02  # rad/s·√s: roads bend

    # Finding the wheels, and leaving them.
    wheel_rocking: float = 0.12  # rad/s of tipping, beyond which it is not on wheels
    upright_lean: float = 0.16  # of a turn's axis, which is not counted as tipping
    wheel_band: float = 1.2  # s: the band-pass keeps changes that take about this long
    clear_turn: float = 0.08  # rad/s from which a turn's axis outweighs the estimated vertical
    least_turning: float = 0.06  # rad/√s of band-passed yaw rate that make a test
    least_swerve: float = 0.8  # m²/s³ of sideways acceleration that it must explain
    wheel_fit: float = 0.8  # and the share
    least_speed: float = 2.5  # m/s; the free model suits a slower robot
    wheel_wait: float = 0.75  # s for which all that must hold
    found_sigma: float = 0.3  # rad, of the forward axis that is found
    found_speed_share: float = 0.1  # the error of the speed that is found
    turn_axis_sigma: float = 0.015  # rad by which a turn's axis leans
    handover_tilt: float = 0.015  # rad added to the tilt's σ
    handover_bias: float = 0.002  # rad/s added to the level bias's
    slip_limit: float = 1.2  # m/s of excess sideways velocity that mean a slide
    slip_angle: float = 0.05  # and this share of the speed

    # The multirotor model.
    flight_speed: float = 5.0  # m/s at the start
    flight_noise: float = 1.7  # m/s·√s by which the velocity strays from zero
    usual_drag: float = 0.33  # 1/s
    least_drag: float = 0.1  # 1/s; near zero the model would see nothing, and never recover
    drag_sigma: float = 0.06  # 1/s
    drag_walk: float = 0.004  # 1/s
    thrust_sigma: float = 0.05  # rad between the thrust axis and the first mean force
    wind_sigma: float = 0.6  # m/s
    wind_walk: float = 0.1  # m/s
    drag_noise: float = 0.2  # m/s²·√s
    drag_turn: float = 0.03  # more, for each rad/s: the sensor is not at the centre
    drag_robust: float = 0.4  # s, times the recent misses' square, added to that noise's
    drag_memory: float = 20.0  # s over which they are measured

    # The magnetometer as a measurement.
    mag_noise: float = 0.035  # ·√s; mostly the field's change from place to place, not the sensor's
    warp_noise: float = 0.3  # √s, times the recent error in strength and dip
    unproven_warp: float = 40.0  # times that variance, while the error could be hard iron
    usual_miss: float = 0.1  # a miss beyond this, and beyond the usual scatter, is an anomaly
    doubtful_miss: float = 0.08  # beyond this the field steers the heading alone
    scatter_gate: float = 3.0  # times the usual scatter
    scatter_time: float = 30.0  # s over which that is measured
    anomaly_noise: float = 1.0  # √s, times the anomaly
    anomaly_limit: float = 0.3  # beyond it the field is not used at all
    anomaly_time: float = 2.0  # s over which an anomaly or a warp is forgotten
    passing_time: float = 15.0  # s; a shorter change is a passing magnet
    long_silence: float = 5.0  # s without readings, after which the heading may be far off
    field_walk: float = 0.0002
    hard_iron_sigma: float = 0.002  # a larger offset is for the candidate fit to find
    hard_iron_walk: float = 0.008  # for each unit of the rotations' spread beyond the least
    least_spread: float = 0.3  # with less turning, a change of place would pass for hard iron
    delay_sigma: float = 0.01  # s behind the gyro
    model_tolerance: float = 0.15  # by which a field may differ from the magnetic model's

    # The candidate fit of hard iron and field.
    turning: float = 0.1  # rad/s from which time counts in full; a parked sensor proves little
    candidate_memory: float = 30.0  # s
    stale_past: float = 2.5  # its misfit's square over the recent one, beyond which it forgets fast
    ridge: float = 1e-4  # the spread below which an axis counts as unexplored
    faint_field: float = 10e-6  # T; an offset can cancel the field before it is known
    timing_sigmas: float = 3.0  # of the gyro's lead, within which a misfit is no sign of hard iron
    blur_time: float = 10.0  # s over which that doubt is forgotten
    largest_slip: float = 0.04  # rad of corrections that leave the past orientations usable
    slip_time: float = 1.0  # s over which they are summed
    margin: float = 0.03  # by which it must beat a misfit, beyond its advantage
    candidate_break: float = 0.1  # a reading this far from it starts a new one
    candidate_misfit: float = 0.15  # the most that an explanation may leave
    weakest_candidate: float = 0.05  # of a reading; a weaker field means that the gyro is wrong
    shortest_wait: float = 3.0  # s before it may take over
    model_wait: float = 1.0  # s, for a field that the magnetic model confirms
    patience_share: float = 2.5  # the wait, over the time for which the filter's own has held
    explored: float = 0.3  # the rotations' spread that tells offset from field: ±0.7 rad of yaw
    glimpse: float = 0.02  # the share of it that will do against an offset known to be wrong
    level_dilution: float = 20.0  # the most that leaves the heading determined
    naming_time: float = 0.5  # s for which a fault lasts before it is a finding
    named_anomaly: float = 0.15  # an anomaly that is worth a finding
    named_misfit: float = 0.1  # and likewise what a wrong offset leaves unexplained
    trusted_heading: float = 0.1  # rad of σ up to which a provisional offset is no finding

    # What the published covariance adds to the Kalman filter's. None of these moves the estimate.
    tilt_allowance: float = 0.0045  # rad, always
    turning_allowance: float = 0.009  # rad more, reached at about 1 rad/s
    timing_allowance: float = 0.2  # and the turn in this share of a sample's period
    accel_allowance: float = 0.002  # rad for each m/s²
    correction_share: float = 0.5  # of the recent updates, whose size shows the innovations'
    allowance_time: float = 4.0  # s over which they are summed
    drift_tilt: float = 0.05  # rad for each m/s of velocity that breaks the model
    accel_tilt: float = 0.1  # rad: the most that this adds in the free model
    vehicle_allowance: float = 0.4  # the share of a slow acceleration that may pass for tilt
    drag_tilt: float = 0.05  # rad for each m/s² that breaks the drag model
    scale_allowance: float = 0.007  # of the yaw turned with no magnetometer
    unseen_share: float = 1.5  # the vertical bias that may have arisen, over the level axes' change
    unseen_bias: float = 0.002  # rad/s more, before the first rest
    unheard_drift: float = 0.01  # rad/√s while the magnetometer is silent
    lasting_miss: float = 0.005  # of the field, which no averaging removes
    scatter_share: float = 0.15  # of the scatter, likewise
    scatter_growth: float = 6.0  # more, for each unit of scatter: large patches cancel less
    first_miss: float = 0.08  # how wrong a field may be that has only just been met
    unverified_sigma: float = 0.44  # rad, until turning or the user has vouched for the compass


TUNING: Final = Tuning()
