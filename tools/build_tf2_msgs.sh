#!/usr/bin/env bash
# Generate tf2_msgs/msg/TFMessage, which has no wheel, into the virtual environment given.
set -euo pipefail

venv=$(cd "$1" && pwd)
python=$venv/bin/python
export PATH=$venv/bin:$PATH AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
command -v cmake >/dev/null || "$python" -m pip install --quiet 'cmake<4'

# The wheels' CMake files name the Python that built them.
include=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
find "$venv/share" -name '*.cmake' -exec sed -i -E \
    -e "s#/opt/python/cp3[^/;\"]*/include/python3[.0-9]*#$include#g" \
    -e "s#/opt/python/cp3[^/;\"]*#$venv#g" {} +

# Outside the repository, where colcon would find a second tf2_msgs.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir msg
echo 'geometry_msgs/TransformStamped[] transforms' >msg/TFMessage.msg
cat >package.xml <<'END'
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>TFMessage alone</description>
  <maintainer email="maintainers@example.com">fusion_kalman maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
END
cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.12)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
END

{
    cmake -S . -B build -DBUILD_TESTING=OFF -DCMAKE_BUILD_TYPE=Release \
        -DCMAKE_INSTALL_PREFIX="$venv" -DPython3_EXECUTABLE="$python" &&
        cmake --build build --parallel 2 &&
        cmake --install build
} >log 2>&1 || { cat log >&2; exit 1; }
"$python" -c 'from tf2_msgs.msg import TFMessage; from rclpy.serialization import *
serialize_message(TFMessage())'
