"""The ament_python package, which pip can also install."""

import os
import runpy
import sys
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# colcon runs this file through a link, and pip without its folder on the path.
ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))
from kernel_build import force_inlining, name_sources, widen_row_loops, write_kernel  # noqa: E402

NAME = 'fusion_kalman'
CHECKED = bool(os.environ.get('FUSION_KALMAN_CHECKED'))  # a build that checks every index
EXTRAS = runpy.run_path(str(ROOT / NAME / 'support' / 'extras.py'))['EXTRAS']


def kernel() -> list[Extension]:
    source = Path('build', 'checked' if CHECKED else 'kernel', '_kernel.pyx')
    write_kernel(ROOT, source, CHECKED)
    # Nothing here ties the build to one processor or drops NaN handling. Without contraction
    # into fused multiply-adds, ARM and x86 round alike.
    flags = ['-O3', '-g0', '-fno-math-errno', '-ffp-contract=off']
    # Structs stay in registers. A wide load of numbers that were stored one by one would stall.
    flags += ['-fno-tree-slp-vectorize', '--param=sra-max-scalarization-size-Ospeed=256']
    # Older Cythons omit a harmless cast in calls to a final class's overrides; GCC 14 would stop.
    flags.append('-Wno-incompatible-pointer-types')
    # Cython checks views of arrays, and the C compiler checks arrays of a fixed size.
    checks = ['-O1', '-g', '-fsanitize=bounds', '-fno-sanitize-recover=bounds'] if CHECKED else []
    extension = Extension(f'{NAME}._kernel', [str(source)], extra_link_args=checks,
                          extra_compile_args=[] if os.name == 'nt' else flags + checks)
    # Quiet, since colcon parses what this script prints.
    extensions = cythonize([extension], quiet=True, emit_linenums=CHECKED)
    name_sources(source.with_suffix('.c'))
    if os.name != 'nt':
        force_inlining(ROOT, source.with_suffix('.c'))
        widen_row_loops(source.with_suffix('.c'))
    return extensions


class BuildBesideSources(build_ext):
    """Python started in a clone, as `colcon test` starts it, imports the clone's package."""

    def run(self) -> None:
        super().run()
        if not CHECKED:
            self.copy_extensions_to_source()


setup(
    name=NAME,
    version='0.1.0',
    description='Orientation from a gyroscope, an accelerometer and an optional magnetometer',
    maintainer='fusion_kalman maintainers',
    maintainer_email='maintainers@example.com',
    license='Apache-2.0',
    python_requires='>=3.10',
    packages=find_packages(include=[NAME, f'{NAME}.*']),
    package_data={'': ['py.typed', '*.pyi']},
    ext_modules=kernel(),
    cmdclass={'build_ext': BuildBesideSources},
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{NAME}']),
        (f'share/{NAME}', glob('package.xml')),
        (f'share/{NAME}/launch', glob('launch/*.launch.py')),
        (f'share/{NAME}/config', glob('config/*')),
    ],
    install_requires=['numpy>=1.21', 'PyYAML>=5.4'],
    extras_require={
        **EXTRAS,
        'all': [package for packages in EXTRAS.values() for package in packages],
        'test': ['pytest'],
    },
    entry_points={'console_scripts': [
        f'fusion-kalman = {NAME}.cli:main',
        f'imu_fusion_node = {NAME}.ros.main:main',
    ]},
    zip_safe=False,
)
