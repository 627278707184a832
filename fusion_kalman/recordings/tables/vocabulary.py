"""The words and units that name a quantity, in the spelling that `words` gives them."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

SENSORS = {'gyro': 'gyro', 'accel': 'accelerometer', 'mag': 'magnetometer'}


def words(text: str) -> str:
    """`text` as lower-case words and numbers without accents: 'gyroX_°/s' is 'gyro x deg s'."""
    text = text.replace('°', ' deg ').replace('º', ' deg ').replace('˚', ' deg ')
    text = ''.join(sign for sign in unicodedata.normalize('NFKD', text)
                   if not unicodedata.combining(sign))
    text = unicodedata.normalize('NFC', text).replace('μ', 'u').replace('Μ', 'u')
    text = re.sub(r'(?<=[a-z])(?=[A-Z])', ' ', text).lower()
    return ' '.join(re.findall(r'[^\W\d_]+|\d+', text))


class Unit(NamedTuple):
    """A reading times `factor` is in the unit `name`, which is a value of the settings."""

    name: str
    factor: float = 1.0


def _spellings(units: dict[str, Unit]) -> dict[str, Unit]:
    return {spelling: unit for spellings, unit in units.items() for spelling in spellings.split()}


COUNTS = Unit('counts')
_COUNTS = {'counts count lsb adc digits bits': COUNTS}

# Spelled with no signs or spaces, so that 'rad/s', 'rad_s' and 'rad s' are one.
UNITS = {
    'gyro': _spellings({
        'rads rads1 radsec radps radpers radianss radianssec radianspersecond rad радс':
            Unit('rad/s'),
        'degs degs1 degsec degps degpers dps degreess degreessec degreesecond degreessecond '
        'degreespersecond deg ds grads gradsek gradoss градс degс 度秒': Unit('deg/s'),
        'mdps mdegs': Unit('deg/s', 1e-3), 'cdegs': Unit('deg/s', 1e-2),
        'degh deghr': Unit('deg/s', 1 / 3600), 'rpm': Unit('deg/s', 6.0),
        'mrads': Unit('rad/s', 1e-3), **_COUNTS}),
    'accel': _spellings({
        'ms2 mss mps2 mpss msec2 mpers2 мс2': Unit('m/s^2'), 'g gs': Unit('g'),
        'mg millig': Unit('mg'), 'cms2': Unit('m/s^2', 1e-2), 'mms2': Unit('m/s^2', 1e-3),
        'fts2': Unit('m/s^2', 0.3048), **_COUNTS}),
    'mag': _spellings({
        't tesla teslas': Unit('T'), 'mt millitesla milliteslas': Unit('mT'),
        'ut utesla microtesla microteslas мктл': Unit('uT'),
        'nt nanotesla nanoteslas': Unit('nT'), 'gauss ga g gs': Unit('gauss'),
        'mgauss milligauss mga mg': Unit('mgauss'), **_COUNTS}),
    'speed': _spellings({
        'ms ms1 mps msec мс': Unit('m/s'), 'kmh kph kmph кмч': Unit('m/s', 1 / 3.6),
        'mph': Unit('m/s', 0.44704), 'kn kt kts knots': Unit('m/s', 1852 / 3600),
        'cms': Unit('m/s', 1e-2), 'mms': Unit('m/s', 1e-3), 'fts': Unit('m/s', 0.3048)}),
    'euler': _spellings({
        'rad radians': Unit('rad'), 'deg degree degrees': Unit('rad', math.pi / 180)}),
    'time': _spellings({
        's sec secs second seconds sek sekunden secondes segundos с сек 秒': Unit('s'),
        'ms msec msecs milli millis millisec millisecond milliseconds мс 毫秒': Unit('s', 1e-3),
        'us usec usecs micro micros microsec microsecond microseconds мкс': Unit('s', 1e-6),
        'ns nsec nsecs nano nanos nanosec nanosecs nanosecond nanoseconds': Unit('s', 1e-9),
        'min minutes': Unit('s', 60.0), 'h hours': Unit('s', 3600.0)}),
}
UNITS['gravity'] = UNITS['accel']

# Units that name their quantity when the words do not.
TELLING_UNITS = {
    'gyro': set(UNITS['gyro']) - {'rad', 'deg', 'rpm', *_spellings(_COUNTS)},
    'accel': {'ms2', 'mss', 'mps2', 'мс2', 'g', 'mg'},
    'mag': {'ut', 'nt', 'tesla', 'microtesla', 'gauss', 'mgauss', 'мктл'},
}

# What a set of axes measures. The first match counts, and among sets of one quantity the lowest
# doubt wins: beside wx, gx is no gyro.
VECTOR_WORDS = [(quantity, doubt, re.compile(pattern)) for quantity, doubt, pattern in (
    ('other', 0, r'\bcov|bias|offset|drift|\bstd|sigma|varian|noise|\berr|accuracy|integral|delta|'
                 r'\binc\b|setpoint|target|\bcmd|desired|\bclip|\bpos|\bang\w* ?acc|角加速度|jerk|'
                 r'\b(world|earth|global|ned|enu)\b.*acc|acc.*\b(world|earth|global|ned|enu)\b|'
                 r'(gyr|acc)\w* ?angle|rot\w* ?vec|magnitude|heading'),
    ('accel', 0, r'linear acceleration$'),  # a ROS field, whatever its topic is called
    ('gyro', 0, r'gyr|giro|jiro|zyro|гиро|陀螺|ジャイロ|シャイロ|자이로'),
    ('gyro', 1, r'ang\w* ?(vel|rate|speed)|(rot|turn)\w* ?(rate|vel|speed)|omega|ω|drehrate|'
                r'winkelgeschw|(vitesse|veloci\w+) (ang|de rot)|hoeksnelheid|predkosc katowa|'
                r'углов\w+ скорост|角速度|각속도'),
    ('accel', 0, r'acc|\bacel|\bacl\b|beschl|versnelling|przyspiesz|akcel|aksel|ivme|zrychlen|'
                 r'kiihtyvyys|ускорен|акселер|加速|가속도|\bg ?f(orce)?\b|specific ?force'),
    ('gravity', 0, r'\bgrav|schwerkraft|重力'),
    ('mag', 0, r'(?<!i)mag|manyet|[ck]ompass|boussole|brujula|bussola|flux|магнит|磁|자기|자력'),
    ('gyro', 2, r'\brates?\b'),
    ('other', 0, r'\bvel|speed|force|torque'),
)]

# The same by a symbol, which gives way to a telling unit.
VECTOR_SYMBOLS = {'w': ('gyro', 3), 'gy': ('gyro', 3), 'g': ('gyro', 4), 'a': ('accel', 0),
                  'ac': ('accel', 0), 'f': ('accel', 2), 'm': ('mag', 1), 'b': ('mag', 2),
                  'h': ('mag', 2)}

# What a log has done to a sensor's readings, from the first choice to the last. An estimate comes
# last, since it may be delayed, or turned into the world's axes.
PLAIN, CORRECTED, RAW, ESTIMATED = range(4)
TREATMENTS = [(treatment, re.compile(pattern)) for treatment, pattern in (
    (ESTIMATED, r'(?<!un)filt|smooth|norm|\btru|\bref|\best|\bpred|\bfus(ed|ion)|kalman|\bhat\b|'
                r'\b([eu]?kf|lpf?|gt|world|earth|global|nav|ned|enu|inertial frame)\b|rotated'),
    (RAW, r'raw|uncal|unkal|unfilt|uncor|uncomp'),
    (CORRECTED, r'\bcal|\bcor|\bcomp\b'))]

# Symbols of the magnetic field that loggers also use for other things, such as a bias.
AMBIGUOUS_FIELD_SYMBOLS = {'b', 'h'}

# What a single column holds. The first match counts.
COLUMN_WORDS = [(role, re.compile(pattern)) for role, pattern in (
    ('other', r'relative|offset|zone|accuracy|integral|\bcov|error|timeout|\bstd|latency|wind|'
              r'vertical|angular'),
    ('step', r'^(dt|d t|delta ?t(ime)?|δ ?t|time ?(step|delta|diff)|(sample )?(interval|period))'
             r'( \w{1,2})?$'),
    ('time', r'time|stamp|epoch|elapsed|clock|\butc\b|\bdat(e|um)\b|^ts?\b|\bticks?\b|zeit|'
             r'\b(temps|tempo|tid|hora|heure|fecha|aika|cas)\b|tiempo|tijd|czas|zaman|время|'
             r'时间|時間|時刻|시간|\b(milli|micro|nano)s\b|^(nano|milli|micro|[mun])?(sec\w*|s)$'),
    ('counter', r'count|\bseq|index|\bidx|packet|^(sample|frame)s?( (n\w*|id))?$|^(n|no|nr)$'),
    ('speed', r'speed|\bvel(ocity|ocidad\w*|ocita)?\b|^v$|geschwindigkeit|vitesse|скорость|速度'),
    ('source', r'^i$|instance|\b(id|imu|device|sensor|type|name|tag|address|mac|node|topic|'
               r'channel|source|port|board)$|设备'),
)]

# Signs and words beyond ASCII that tell one legacy code page from another.
NATIVE_WORDS = re.compile(
    r'µ[Tts]|μ[Tts]|[°º]/s|\(°C?\)|s²|[aA]ccélér|[mM]agnéti|ación|ação|żyro|[вВ]ремя|[гГ]иро|'
    r'[уУ]скорен|[аА]кселер|加速|角速度|陀螺|时间|時間|時刻|ジャイロ|가속도|자이로|시간')
