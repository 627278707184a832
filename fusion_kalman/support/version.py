"""The version of this package."""

from importlib import metadata


def package_version() -> str:
    try:
        return metadata.version('fusion_kalman')
    except metadata.PackageNotFoundError:
        return '(not installed)'
