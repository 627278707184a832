import re
import subprocess
import sys

import pytest

WITHOUT_ROS = "import sys; sys.modules['rclpy'] = None\n"
DEMO = 'from fusion_kalman.cli import main; raise SystemExit(main())'


def run_demo(script, *arguments):
    result = subprocess.run([sys.executable, '-c', script, 'demo', *arguments],
                            capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, '')
    assert 0 < float(re.search(r'([\d.]+) deg at most', result.stdout)[1]) < 3
    return result.stdout


def test_the_demo_runs_the_real_node():
    pytest.importorskip('tf2_msgs')
    assert 'got 3000 samples over DDS, and published 3000' in run_demo(DEMO)


def test_with_no_ros_it_says_so_and_still_writes_its_report(tmp_path):
    pytest.importorskip('matplotlib')
    report = tmp_path / 'out' / 'demo.html'
    assert 'the library ran in place' in run_demo(WITHOUT_ROS + DEMO, '--report', str(report))
    assert 'Simulated motion' in report.read_text(encoding='utf-8')
