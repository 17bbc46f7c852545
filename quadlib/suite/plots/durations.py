"""A duration in a table, as one would say it."""

import datetime

UNITS = {
    "years": 31_557_600,
    "days": 86_400,
    "hours": 3600,
    "min": 60,
    "s": 1,
    "ms": 1e-3,
    "µs": 1e-6,
}


def spoken(value: object) -> object:
    """Three digits in a unit that suits it. Anything but a duration comes back as it is.

    >>> spoken(datetime.timedelta(days=346, seconds=5600)), spoken(datetime.timedelta(seconds=90))
    ('346 days', '90 s')
    """
    if not isinstance(value, datetime.timedelta):
        return value
    seconds = value / datetime.timedelta(seconds=1)
    unit = next((name for name, size in UNITS.items() if abs(seconds) >= 2 * size), "µs")
    return f"{seconds / UNITS[unit]:.3g} {unit}" if seconds else "0"
