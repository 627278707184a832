"""The adaptive filter's constants, with their units and reasons. They are not user settings.

A benchmark changes them without a rebuild, by `_kernel.get_TUNING` and `_kernel.set_TUNING`.
A "walk" is the σ that a random walk gains in one second. A noise in u·√s is the σ of a measurement
that lasts one second. Sizes of fields are shares of the Earth's.
"""

from typing import Final, NamedTuple

import cython  # noqa: F401  (it makes this module part of the compiled unit)


class Tuning(NamedTuple):
    # The cycle, and what several parts share.
    update_period: float = 0.2  # s; the tilt changes far more slowly than this
    jacobian_step: float = 0.018  # s over which the linear model takes the rotation as constant
    recent_time: float = 1.0  # s: what is happening now
    trend_time: float = 2.0  # s: what outlasts this is no swing, but a trend
    memory: float = 10.0  # s: what kind of motion this is
    gate: float = 3.0  # σ of innovation, beyond which a measurement loses its weight
    lost_sigma: float = 0.3  # rad; a larger error is beyond the linear model
    advantage: float = 2.0  # the factor by which a competing explanation must fit better

    # The sensors, as a fair MEMS chip has them.
    gyro_noise: float = 3e-4  # rad/√s, and as much again for each rad/s
    bias_walk: float = 8e-5  # rad/s
    scale_sigma: float = 0.003  # of the gyro, and rad of its misalignment
    accel_noise: float = 0.01  # m/s/√s
    accel_bias_sigma: float = 0.06  # m/s²
    gravity_sigma: float = 0.15  # of the size at which the accelerometer reads gravity
    delay_sigma: float = 0.005  # s by which the accelerometer lags; twice that for a magnetometer
    clipped_force: float = 30.0  # m/s² that a clipped reading may hide

    # The gyro's bias.
    small_bias: float = 0.004  # rad/s, for a gyro that reads little in its first second
    large_bias: float = 0.02  # rad/s, for one that reads much
    largest_bias: float = 0.4  # rad/s on any axis
    steady_ratio: float = 10.0  # a first rate beyond this many times its scatter may be all bias
    upright_bias: float = 0.4  # the share that is allowed about a vertical which nothing shows
    bank: float = 0.6  # the tangent of the angle by which a turn's axis may lean from the force
    bias_trend: float = 0.1  # the gain from one-sided corrections to process noise
    rocking: float = 0.3  # rad RMS of tipping, beyond which no steady push passes for tilt
    tumbling: float = 0.5  # rad RMS of tipping, below which one axis stays vertical

    # Standstill.
    steady_angle: float = 0.007  # rad by which the sensor may stray from a steady turn
    steady_speed: float = 0.04  # m/s by which it may stray from a steady acceleration
    slowest_turn: float = 0.004  # rad/s; anything slower passes for a change of bias
    warming: float = 1.5e-4  # rad/s² at which the bias may wander unseen, up to twice large_bias
    creeping: float = 0.2  # the share of that pace which counts while the rate stays steady
    standstill_accel: float = 0.05  # m/s² that may pass unnoticed

    # Alignment, at the start and after a missed turn.
    longest_alignment: float = 3.0  # s
    aligned: float = 0.09  # rad of likely error, at which the Kalman filter takes over
    first_tilt_sigma: float = 0.2  # rad: a steady push cannot be told from gravity
    swing_time: float = 0.3  # s: a swing's velocity is about its acceleration times this
    lost_speed: float = 10.0  # m/s that a missed turn must have added; a hand or a foot gains less

    # The free model.
    still_noise: float = 0.15  # m/s·√s by which the velocity strays from the model
    accel_share: float = 0.12  # more, for each m/s² of recent acceleration
    early_share: float = 0.15  # and more at the start, while one swing could pass for the mean
    travel_sigma: float = 4.0  # m/s at the start
    travel_walk: float = 0.3  # m/s, for each m/s² of slow acceleration or m/s of lasting innovation
    travel_time: float = 50.0  # s for which it lasts
    lever_sigma: float = 0.5  # m

    # The wheeled model.
    road_speed: float = 30.0  # m/s at the start
    mounting_sigma: float = 0.04  # rad; 5° is two of these
    slip_noise: float = 0.1  # m/s·√s of sideways velocity; twice that upward
    slip_share: float = 0.3  # more, for each m/s of lasting innovation
    cruise_noise: float = 0.2  # m/s²·√s by which the mean acceleration strays from zero
    cruise_share: float = 1.5  # more, for each m/s² of recent acceleration
    tipping_noise: float = 0.02  # rad/s·√s about the level axes: slopes change

    # The test for wheels.
    wheel_tipping: float = 0.12  # rad/s, beyond which it is not on wheels
    wheel_band: float = 1.2  # s: the band-pass keeps changes that take about this long
    clear_turn: float = 0.06  # rad/√s of band-passed yaw rate that make a test
    least_swerve: float = 0.8  # m²/s³ of sideways acceleration that the yaw rate must explain
    wheel_fit: float = 0.8  # and the share
    least_speed: float = 2.5  # m/s; the free model suits a slower robot
    found_sigma: float = 0.3  # rad of the forward axis, and the share of the speed, that are found
    turn_axis_sigma: float = 0.015  # rad by which a turn's axis leans
    slip_limit: float = 1.2  # m/s of lasting sideways velocity that mean a slide

    # The multirotor model.
    flight_noise: float = 1.7  # m/s·√s by which the velocity strays from zero
    usual_drag: float = 0.33  # 1/s; it stays within a factor of four
    drag_sigma: float = 0.06  # 1/s
    wind_sigma: float = 0.6  # m/s
    wind_walk: float = 0.1  # m/s
    drag_noise: float = 0.2  # m/s²·√s
    drag_share: float = 0.6  # more, for each m/s² of recent innovation

    # The aids.
    odometry_noise: float = 0.2  # m/s·√s, and as much again for each m/s²
    gnss_delay_sigma: float = 0.15  # s
    antenna_sigma: float = 0.1  # m by which its stated place is off
    timing_sigma: float = 0.03  # s by which single readings are early or late
    least_course: float = 0.03  # (m/s)²·s of changes of velocity that can show the heading
    course_fit: float = 0.8  # the correlation that they need with the IMU's

    # The magnetometer as a measurement.
    mag_noise: float = 0.035  # ·√s; mostly the field's change from place to place, not the sensor's
    shape_noise: float = 0.6  # √s, times the recent error in strength and dip
    unproven_noise: float = 20.0  # times that variance, while the error could be hard iron
    usual_residual: float = 0.1  # beyond this, and beyond the usual scatter, it is an anomaly
    doubtful_residual: float = 0.08  # a new field may be this wrong; more, and it spares the bias
    gross_residual: float = 0.15  # worth a finding; twice this, and the field is not used at all
    passing_time: float = 15.0  # s; a shorter change is a passing magnet
    field_memory: float = 30.0  # s, of the scatter and of the candidate fit
    long_silence: float = 5.0  # s without readings, after which the heading may be far off
    field_walk: float = 0.0002
    hard_iron_walk: float = 0.002  # enough to follow a small change of payload
    hard_iron_sigma: float = 0.002  # a larger offset is for the candidate fit to find

    # The candidate fit of hard iron and field.
    turning: float = 0.1  # rad/s from which time counts in full; a parked sensor proves little
    ridge: float = 1e-4  # the spread below which an axis counts as unexplored
    faint_field: float = 10e-6  # T; the Earth's level field is seldom weaker
    largest_slip: float = 0.04  # rad of corrections that leave the past orientations usable
    margin: float = 0.03  # by which it must beat a residual, beyond its advantage
    weakest_candidate: float = 0.05  # of a reading; a weaker field means that the gyro is wrong
    shortest_wait: float = 3.0  # s before it may take over
    patience_share: float = 2.5  # that wait, over the time for which the filter's own has held
    explored: float = 0.3  # the rotations' spread that tells offset from field: ±0.7 rad of yaw
    first_spread: float = 0.02  # the share of it that will do against an offset known to be wrong
    level_dilution: float = 20.0  # the most that leaves the heading determined
    trusted_heading: float = 0.1  # rad of σ up to which a provisional offset is no finding

    # What the published covariance adds to the Kalman filter's. None of these moves the estimate.
    tilt_inflation: float = 0.004  # rad, and as much again for each rad/s up to 1
    accel_inflation: float = 0.05  # rad for each m/s² of slow acceleration, or m/s of slip
    vehicle_tilt: float = 0.05  # rad that a start in motion may hide; twice this at most
    correction_share: float = 0.5  # of the recent corrections
    scale_inflation: float = 0.012  # of the yaw turned with no heading; data sheets allow 3%
    bias_inflation: float = 0.1  # the share of its bias by which a gyro's may differ in motion
    unheard_drift: float = 0.01  # rad/√s while the magnetometer is silent
    lasting_residual: float = 0.005  # of the field, which no averaging removes
    scatter_share: float = 0.1  # of the scatter, likewise
    scatter_growth: float = 6.0  # more, for each unit of scatter: large patches cancel less
    unverified_sigma: float = 0.44  # rad, until turning or the user has vouched for the compass


TUNING: Final = Tuning()
