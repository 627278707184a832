"""A table as people really save it reads as the clean one does."""

import re

import numpy as np
import pytest

from .logs import HEADER, assert_reads_as, motion, read, save, table_lines


def each(change):
    return lambda lines: [change(line) for line in lines]


def european(line):
    return line.replace(',', ';').replace('.', ',')


def quoted(line, separator=','):
    return ','.join(f'"{cell}"' for cell in line.split(separator))


EDITS = {
    'semicolons': each(lambda line: line.replace(',', ';')),
    'decimal commas': each(european),
    'decimal commas and tabs': each(lambda line: european(line).replace(';', '\t')),
    'decimal commas and spaces': each(lambda line: european(line).replace(';', ' ')),
    'decimal commas in quotes': each(lambda line: quoted(european(line), ';')),
    'quotes': each(quoted),
    'spaces after commas': each(lambda line: line.replace(',', ', ')),
    'tabs after commas': each(lambda line: line.replace(',', ',\t')),
    'tabs between sensors': each(lambda line: re.sub('(,.*?,.*?,.*?),', '\\1\t', line, count=1)),
    'a separator at the end': each(lambda line: line + ','),
    'a separator after rows only': lambda lines: [lines[0], *(line + ',' for line in lines[1:])],
    'capitals': each(str.upper),
    'typographic minus': each(lambda line: line.replace('-', '−')),
    'reversed columns': each(lambda line: ','.join(line.split(',')[::-1])),
    'a column of remarks': lambda lines: [lines[0] + ',remark',
                                          *(line + ',"left, then 2 right"' for line in lines[1:])],
    'a title': lambda lines: ['Accelerometer test 3, run 2', '', *lines],
    'a title padded by a spreadsheet': lambda lines: ['Gyro test' + ',' * 9, ',' * 9, *lines],
    'details above': lambda lines: ['Exported,2024-03-14 10:00', 'Gains,1.0,2.0,3.0', *lines],
    'a rule under the header': lambda lines: [lines[0], '-' * 40, *lines[1:]],
    'a long preamble': lambda lines: [f'register {place} = 0x1F' for place in range(80)] + lines,
    'a code fence': lambda lines: ['```csv', *lines, '```'],
    'empty rows': lambda lines: [*lines[:9], '', '  ', ',' * 9, *lines[9:], ',' * 9, ''],
    'comments between rows': lambda lines: [*lines[:9], '# turned it over, 3, 4', *lines[9:]],
    'zeros from a memory card': lambda lines: [*lines, '\0' * 300_000],
}


@pytest.mark.parametrize('edit', EDITS)
def test_an_edit_changes_nothing(tmp_path, edit):
    readings, recording = read(save(tmp_path / 'imu.csv', EDITS[edit](table_lines())))
    assert_reads_as(readings)
    assert not recording.findings


@pytest.mark.parametrize('end', ['\r\n', '\r', '\r\r\n'])
def test_any_line_end(tmp_path, end):
    assert_reads_as(read(save(tmp_path / 'imu.csv', table_lines(), end=end))[0])


@pytest.mark.parametrize(('encoding', 'gyro', 'accel'), [
    *((encoding, 'Gyro', 'Acc') for encoding in (
        'utf-8-sig', 'utf-16', 'utf-16-le', 'utf-16-be', 'utf-32', 'cp1252', 'mac-roman', 'cp850')),
    ('cp1251', 'Гироскоп', 'Ускорение'), ('gbk', '角速度', '加速度'),
    ('cp932', 'ジャイロ', '加速度'), ('cp949', '자이로', '가속도')])
def test_any_encoding(tmp_path, encoding, gyro, accel):
    header = ['t', *(f'{gyro} {axis} (°/s)' for axis in 'xyz'),
              *(f'{accel} {axis}' for axis in 'xyz'), 'mx,my,mz']
    _, recording = read(save(tmp_path / 'imu.csv', table_lines(header=','.join(header)), encoding))
    assert recording.settings['gyro_unit'] == 'deg/s'
    assert f'{accel} x' in ' '.join(recording.notes)


@pytest.mark.parametrize('lost', [3, 9, 11, 40, 80])
def test_a_last_line_cut_short_is_left_out(tmp_path, lost):
    path = tmp_path / 'imu.csv'
    path.write_text('\n'.join(table_lines())[:-lost])
    readings, recording = read(path)
    assert len(readings) == len(motion().t) - 1
    assert f'line {len(motion().t) + 1}' in recording.findings[0].message


def test_a_whole_last_line_needs_no_line_end(tmp_path):
    path = tmp_path / 'imu.csv'
    path.write_text('\n'.join(table_lines()))
    assert_reads_as(read(path)[0])


def test_skipped_rows_are_counted_with_the_first_line(tmp_path):
    lines = table_lines()
    lines[20] = lines[20].replace(',', '', 1)
    lines[30] = lines[30].replace(',', ',x', 1)
    lines[40] = lines[40][lines[40].index(','):]
    lines.insert(50, HEADER)
    readings, recording = read(save(tmp_path / 'imu.csv', lines))
    assert len(readings) == len(motion().t) - 3
    assert 'Skipped 4 rows of imu.csv, first at line 21' in recording.findings[0].message


def test_a_missing_value_keeps_its_row(tmp_path):
    lines = table_lines()
    lines[20] = '0.19,nan,,n/a,0,0,9.8,,,'
    readings, _ = read(save(tmp_path / 'imu.csv', lines))
    assert len(readings) == len(motion().t)
    assert np.isnan(readings.gyro[19]).all()


def test_rows_may_end_where_their_readings_do(tmp_path):
    lines = [line if place % 10 < 2 else line.rsplit(',', 3)[0]
             for place, line in enumerate(table_lines())]
    readings, _ = read(save(tmp_path / 'imu.csv', lines))
    assert_reads_as(readings, mag_scale=None)
    np.testing.assert_allclose(readings.mag[::10], motion().mag[::10] * 1e6, atol=1e-5)
    assert np.isnan(readings.mag[5]).all()


def test_thousands_separators_are_no_decimal_marks(tmp_path):
    rows = [f'{1000 + 10 * place:,};'.replace(',', '.') + european(line).partition(';')[2]
            for place, line in enumerate(table_lines()[1:])]
    assert_reads_as(read(save(tmp_path / 'imu.csv', [european(HEADER), *rows]))[0])
