"""A tab's files. The server alone holds them, and the list on the page is drawn from that."""

from html import escape
from itertools import count
from pathlib import PurePosixPath

from quadlib.suite.text import printable

MOST_MEGABYTES = 200


class Uploads:
    """`files` is replaced, never changed, as a thread may be reading it."""

    def __init__(self, several: bool) -> None:
        self.several = several
        self.files: dict[str, bytes] = {}
        self._arriving = bytearray()

    def receive(self, name: str, size: int, start: int, content: bytes) -> None:
        """Take a chunk of a file of `size` bytes. Raises if that would pass the limit."""
        kept = self.files if self.several else {}
        if size + sum(map(len, kept.values())) > MOST_MEGABYTES * 10**6:
            raise ValueError(
                f"{printable(name)} was not taken, as it passes the limit of {MOST_MEGABYTES} MB"
            )
        self._arriving[start:] = content
        if len(self._arriving) >= size:
            whole, self._arriving = bytes(self._arriving[:size]), bytearray()
            # A file of another folder may have the same name. The same file counts once.
            path = PurePosixPath(printable(name))
            names = (f"{path.with_suffix('')} ({k}){path.suffix}" for k in count(2))
            name = str(path)
            while kept.get(name, whole) != whole:
                name = next(names)
            self.files = kept | {name: whole}

    def remove(self, name: str | None) -> None:
        """One file, or without a name all."""
        self.files = {key: content for key, content in self.files.items() if name and key != name}

    def listing(self, tab: str) -> str:
        rows = [
            f'<div><span>{name}</span><button data-tab="{tab}" data-name="{name}" '
            f'aria-label="Remove {name}">✕</button></div>'
            for name in map(escape, self.files)
        ]
        if len(rows) > 1:
            button = f'<button data-tab="{tab}">Remove all</button>'
            rows.insert(0, f"<div><b>{len(rows)} files</b>{button}</div>")
        return f'<div class="files">{"".join(rows)}</div>'

    def zone(self, tab: str, formats: str) -> str:
        what, multiple = ("files", "multiple") if self.several else ("a file", "")
        return (
            f'<label class="drop">Drop {what} here, or click<input type="file" {multiple} '
            f'data-tab="{tab}" data-most="{MOST_MEGABYTES * 10**6}">'
            f'<div class="soft">{formats}, up to {MOST_MEGABYTES} MB</div></label>'
        )
