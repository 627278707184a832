"""The HTML reports of `replay` and `calibrate`."""
