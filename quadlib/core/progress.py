"""How a long run tells its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[float, str], None]  # of the share done and the stage


def silent(share: float, stage: str) -> None:
    """The report that tells nobody."""


@contextmanager
def reporter(progress: bool | Report) -> Iterator[Report]:
    if callable(progress):
        yield progress
        progress(1.0, "done")
    elif not progress:
        yield silent
    else:
        from tqdm import tqdm

        with tqdm(
            total=1.0, bar_format="{l_bar}{bar}| {elapsed}", leave=False, mininterval=0
        ) as bar:

            def report(share: float, stage: str) -> None:
                bar.n = share
                bar.set_description(stage)

            yield report
