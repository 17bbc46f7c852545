"""Run one notebook through papermill, in this very Python, wherever the job lands."""

import datetime
import json
import logging
import os
import platform
import subprocess
import tempfile
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from quadlib.suite.batch.jobs import Job, Outcome
from quadlib.suite.reports import catalog, pages
from quadlib.suite.reports.catalog import Notebook

FILE_PARAMETER = "path"  # a notebook's input file, which travels with the job
LONGEST_SOCKET = 98  # bytes; systems allow 103 or more, and a number is added
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
PACKAGES = ("quadlib-approx", "numpy", "scipy", "numba", "holoviews", "bokeh", "papermill")


def job(name: str, notebook: Notebook, parameters: dict[str, Any], show: str = "report") -> Job:
    def arguments() -> tuple[Any, ...]:
        file = parameters.get(FILE_PARAMETER)
        if not (file and isinstance(file, str)):
            return name, notebook, parameters, show, None
        from quadlib.files.reading import read_bytes

        return (
            name,
            notebook,
            {**parameters, FILE_PARAMETER: Path(file).name},
            show,
            read_bytes(file),
        )

    return Job(name, run_notebook, arguments)


def run_notebook(
    name: str, notebook: Notebook, parameters: dict[str, Any], show: str, attachment: bytes | None
) -> Outcome:
    """The executed notebook and its page, also if a cell failed."""
    import nbformat
    import papermill

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as folder:
        source, executed, work = (Path(folder, each) for each in ("in.ipynb", "out.ipynb", "work"))
        source.write_text(json.dumps(notebook.document), encoding="utf-8")
        work.mkdir()
        if attachment is not None:
            (work / parameters[FILE_PARAMETER]).write_bytes(attachment)
        error = None
        try:
            papermill.execute_notebook(
                source,
                executed,
                parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                kernel_manager_class=_kernel_manager(work, show),
            )
        except papermill.PapermillExecutionError as failed:
            first_line = next(iter(failed.source.strip().splitlines()), "")
            error = f"cell In [{failed.exec_count}] ({first_line}) raised "
            error += f"{failed.ename}: {failed.evalue}"
        document = nbformat.read(executed, 4)
    facts = {
        "title": notebook.title,
        "parameters": notebook.defaults | parameters,
        "changed": {key: v for key, v in parameters.items() if v != notebook.defaults[key]},
        **catalog.recorded(document),
    }
    _strip_run_details(document)
    files = {}
    if show == "report":
        files[f"{name}.html"] = pages.notebook_page(document, notebook.title).encode()
        pages.embed_bokeh(document)
    files[f"{name}.ipynb"] = (nbformat.writes(document) + "\n").encode()
    return Outcome(files, facts | {"provenance": provenance()}, error)


def _kernel_manager(work: Path, show: str) -> type:
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    class OwnKernel(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # With no folders to search, a user's own "python3" kernel cannot take this one's place.
            self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
            # Kernels that start together would race for TCP ports, but a socket's path is short.
            if os.name == "posix" and len(os.fsencode(path := work.parent / "k")) < LONGEST_SOCKET:
                self.transport, self.ip = "ipc", str(path)
            environment = {**os.environ, **ONE_THREAD, "QUADLIB_SHOW": show}
            await super().start_kernel(
                **options | {"cwd": str(work), "env": environment, "stderr": subprocess.DEVNULL}
            )

    return OwnKernel


def _strip_run_details(document: Any) -> None:
    """Times and scratch paths would make every run of one notebook differ."""
    document.metadata.pop("papermill", None)
    document.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in document.cells:
        cell.metadata = {"tags": tags} if (tags := cell.metadata.get("tags")) else {}


def provenance() -> dict[str, Any]:
    return {
        "date": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d"),
        "commit": _commit(),
        "platform": f"{platform.system()} {platform.machine()}",
        "versions": {
            "python": platform.python_version(),
            **{name: version(name) for name in PACKAGES},
        },
    }


def _commit() -> str:
    """Of the clone that holds the package, or of the git URL that it was installed from."""
    root = catalog.PACKAGE.parent
    if (root / ".git").exists():
        command = [
            "git",
            "-C",
            str(root),
            "describe",
            "--always",
            "--abbrev=40",
            "--exclude=*",
            "--dirty=, with changes",
        ]
        try:
            return subprocess.run(
                command, capture_output=True, text=True, check=True
            ).stdout.strip()
        except (OSError, subprocess.CalledProcessError):
            return "unknown"
    origin = json.loads(distribution(PACKAGES[0]).read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id", "none: installed from a wheel")
