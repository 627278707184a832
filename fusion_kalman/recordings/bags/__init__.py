"""ROS 1 and ROS 2 bags. Importing this without the extra `bags` names its install command."""

from fusion_kalman.support.extras import require

require('rosbags', 'bags', 'Reading or writing a bag')
