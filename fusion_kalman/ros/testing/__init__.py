"""Try the real node on simulated sensors: in a launch_testing test, or as a subprocess."""

from fusion_kalman.ros.testing.process import NodeProcess, private_environment
from fusion_kalman.ros.testing.rig import Rig, quaternions, stamped, vector

__all__ = ['NodeProcess', 'Rig', 'private_environment', 'quaternions', 'stamped', 'vector']
