import math
import random

import pytest

from fusion_kalman.settings.parameter_file import MAX_BYTES, read_parameters

BODY = '  ros__parameters:\n    use_mag: false  # 50 µT\n    imu_rpy: [0.0, 1e-5, 2]\n'
VALUES = {'use_mag': False, 'imu_rpy': [0.0, 1e-5, 2]}
TEXT = 'imu_fusion:\n' + BODY
EKF = 'ekf_node:\n  ros__parameters:\n    world_frame: odom\n    publish_tf: true\n'


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / 'params.yaml'
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_parameters(path)
    return read


@pytest.mark.parametrize('node', ['/**', 'imu_fusion', 'imu_filter', '/imu_filter_madgwick',
                                  '/robot/imu_fusion', '/**/imu_fusion', '/robot/**', 'my_imu'])
def test_our_node_is_found_alone_or_beside_others(read, node):
    assert read(f'{node}:\n{BODY}') == VALUES
    assert read(f'{EKF}{node}:\n{BODY}') == VALUES


@pytest.mark.parametrize('text', [
    'robot:\n' + ''.join(f'  {line}\n' for line in TEXT.splitlines()),
    'use_mag: no\nimu_rpy:\n- 0.0\n- 1.0e-05\n- 2\n',
    '/**:\n  ros__parameters:\n    use_mag: false\n/**:\n  ros__parameters:\n'
    '    imu_rpy: [0.0, 1e-5, 2]\n',
    'a:\n  ros__parameters: &a\n    use_mag: false\nimu_fusion:\n  ros__parameters:\n'
    '    <<: *a\n    imu_rpy: [0.0, 1e-5, 2]\n',
    f'---\n{EKF}---\n{TEXT}---\n',
    f'left/{TEXT}right/{TEXT}',
], ids=['namespace', 'flat', 'joined files', 'anchor', 'documents', 'twin nodes'])
def test_other_layouts(read, text):
    assert read(text) == VALUES


@pytest.mark.parametrize('content', [
    *(TEXT.encode(name) for name in ('utf-8-sig', 'utf-16', 'utf-16-be', 'utf-32', 'cp1252')),
    TEXT.replace('\n', '\r\n'), TEXT.replace('\n', '\r'), TEXT.replace('\n', ' \t\n\n'),
    TEXT.replace('  ', '\t'), TEXT.replace(' ', '\xa0'), TEXT.rstrip(),
])
def test_files_as_people_save_them(read, content):
    assert read(content) == VALUES


def test_a_later_section_wins(read):
    shared = '/**:\n  ros__parameters:\n    use_mag: true\n    motion: wheeled\n'
    assert read(shared + TEXT) == {**VALUES, 'motion': 'wheeled'}
    assert read(TEXT + shared)['use_mag'] is True


def test_values_have_the_types_that_ros_gives_them(read):
    values = read('ros__parameters:\n a: 12:30\n b: "1"\n c: .nan\n d: 2024-01-02\n e:\n  f: 1\n')
    assert math.isnan(values.pop('c'))
    assert values == {'a': '12:30', 'b': '1', 'd': '2024-01-02', 'e.f': 1}


@pytest.mark.parametrize('content, cause', [
    ('', 'no parameters'),
    ('1, 2, 3\n', 'name: value'),
    (TEXT + '   motion: free\n', 'line 5 is not valid YAML'),
    (TEXT + '    motion:\n', 'motion on line 5 has no'),
    (TEXT + '  motion: free\n', 'motion on line 5 must be indented'),
    (TEXT.replace('ros__', 'ros_'), 'two underscores'),
    (EKF + EKF.replace('ekf_node', 'ukf_node'), 'none for imu_fusion'),
    (f'left/{TEXT}right/{TEXT.replace("false", "true")}', '/left/imu_fusion and /right/imu_fusion'),
    ('ros__parameters: &a\n  b: *a\n', 'refers to itself'),
    (b'#ROSBAG V2.0\n\x01\x02\x00', 'not YAML'),
    pytest.param(b' ' * (MAX_BYTES + 1), 'larger than', id='huge'),
])
def test_refusals_name_the_file_and_the_cause(read, content, cause):
    with pytest.raises(ValueError, match=f'params.yaml.*{cause}'):
        read(content)


def test_damaged_files_are_read_or_refused(read):
    generator = random.Random(0)
    for _ in range(500):
        content = bytearray((EKF + TEXT).encode())
        for _ in range(generator.randint(1, 4)):
            content[generator.randrange(len(content))] = generator.choice(b' \n:-[]{}&*!?"\0\xff')
        try:
            assert isinstance(read(bytes(content)), dict)
        except ValueError as error:
            assert 'params.yaml' in str(error)
