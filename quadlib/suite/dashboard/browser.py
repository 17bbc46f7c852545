"""What only the browser can do: read and save files, keep its history, and miss the server."""

from importlib.resources import files

import param
from panel.custom import JSComponent


class Browser(JSComponent):
    """It stays on the page while tabs come and go, so no upload or download is cut off."""

    served = param.Boolean()  # or else it is in a notebook, whose address is not ours

    _esm = (files(__package__) / "browser.js").read_text("utf-8")

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": content})

    def set_address(self, search: str) -> None:
        if self.served:
            self._send_msg({"search": search})
