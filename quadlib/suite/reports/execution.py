"""Run one notebook through papermill, in this very Python, wherever the job lands."""

import json
import logging
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from quadlib.suite.batch.jobs import Job, Outcome
from quadlib.suite.lessons import figures, provenance
from quadlib.suite.reports import attachments, catalog, pages
from quadlib.suite.reports.catalog import Notebook
from quadlib.suite.text import in_markdown

FILE_PARAMETER = "path"  # a notebook's input file, which travels with the job
LONGEST_SOCKET = 98  # bytes; systems allow 103 or more, and a number is added
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


def job(
    name: str,
    notebook: Notebook,
    parameters: dict[str, Any],
    show: str = "report",
    inputs: Callable[[], dict[str, bytes]] = dict,
) -> Job:
    """A notebook that has a folder runs there. Any other runs in a scratch copy of `inputs`."""

    def arguments() -> tuple[Any, ...]:
        from quadlib.files.reading import read_bytes

        values, files = dict(parameters), dict(inputs())
        if (file := values.get(FILE_PARAMETER)) and isinstance(file, str):
            if notebook.folder and os.path.exists(file):
                values[FILE_PARAMETER] = os.path.abspath(file)
            elif not notebook.folder and (os.path.exists(file) or file not in files):
                values[FILE_PARAMETER] = Path(file).name
                files[Path(file).name] = read_bytes(file)
        return name, notebook, values, show, list(files), *files.values()

    return Job(name, run_notebook, arguments, partial(_not_run, name, notebook, parameters, show))


def run_notebook(
    name: str,
    notebook: Notebook,
    parameters: dict[str, Any],
    show: str,
    names: list[str],
    *contents: bytes,
) -> Outcome:
    """The executed notebook, its page, and a folder of its figures; also if a cell failed."""
    from nbclient.exceptions import DeadKernelError
    from papermill.engines import papermill_engines
    from papermill.iorw import load_notebook_node
    from papermill.parameterize import parameterize_notebook

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as scratch:
        source, work, plots = (Path(scratch, each) for each in ("in.ipynb", "work", f"out/{name}"))
        source.write_text(json.dumps(notebook.document), encoding="utf-8")
        work.mkdir()
        plots.mkdir(parents=True)
        attachments.write(work, inputs := dict(zip(names, contents, strict=True)))
        document = load_notebook_node(str(source))
        if parameters:
            document = parameterize_notebook(
                document, parameters, kernel_name="python3", language="python"
            )
        settings = {"QUADLIB_SHOW": show, figures.FOLDER: str(plots)}
        try:
            # `papermill.execute_notebook` drops the outputs if the kernel dies, calls sys.exit(0)
            # a success, and an exception that a cell's tag expects a failure.
            papermill_engines.execute_notebook_with_engine(
                None,
                document,
                "python3",
                progress_bar=False,
                start_timeout=300,
                kernel_manager_class=_kernel_manager(scratch, notebook.folder or work, settings),
            )
            error = _first_error(document)
        except DeadKernelError:
            cell = [each for each in document.cells if each.metadata.papermill["start_time"]][-1]
            error = f"the kernel died in the cell ({_opening(cell)}); it may have run out of memory"
        written = attachments.changed(plots, {}) | attachments.changed(work, inputs)
    files = {f"{name}/{file}": content for file, content in written.items()}
    return _outcome(name, notebook, parameters, show, document, error, files)


def _not_run(
    name: str, notebook: Notebook, parameters: dict[str, Any], show: str, error: str
) -> Outcome:
    import nbformat.v4

    document = nbformat.v4.new_notebook()
    document.cells = [nbformat.v4.new_markdown_cell(f"# {notebook.title}")]
    return _outcome(name, notebook, parameters, show, document, error, {})


def _outcome(
    name: str,
    notebook: Notebook,
    parameters: dict[str, Any],
    show: str,
    document: Any,
    error: str | None,
    files: dict[str, bytes],
) -> Outcome:
    import nbformat.v4

    facts = {
        "title": notebook.title,
        "parameters": notebook.defaults | parameters,
        "changed": {key: v for key, v in parameters.items() if v != notebook.defaults[key]},
        "provenance": provenance.of_this_run(),
        **catalog.recorded(document),
    }
    _strip_run_details(document)
    if show == "report":
        stamp = provenance.stamp(facts["provenance"], facts["parameters"])
        document.cells.append(nbformat.v4.new_markdown_cell(f"---\n\n{stamp}"))
        files[f"{name}.html"] = pages.notebook_page(document, notebook.title, error).encode()
        if error:
            document.cells.insert(
                0, nbformat.v4.new_markdown_cell(f"**Failed:** {in_markdown(error)}")
            )
        pages.embed_bokeh(document)
    files[f"{name}.ipynb"] = (nbformat.writes(document) + "\n").encode()
    return Outcome(files, facts, error)


def _first_error(document: Any) -> str | None:
    for cell in document.cells:
        if cell.metadata.papermill["exception"]:
            raised = [each for each in cell.outputs if each.output_type == "error"]
            cause = f"{raised[-1].ename}: {raised[-1].evalue}" if raised else "an exception"
            return f"cell In [{cell.execution_count}] ({_opening(cell)}) raised {cause}"
    return None


def _opening(cell: Any) -> str:
    return next(iter(cell.source.strip().splitlines()), "")


def _kernel_manager(scratch: str, work: Path, settings: dict[str, str]) -> type:
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    class OwnKernel(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # With no folders to search, a user's own "python3" kernel cannot take this one's place.
            self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
            # Kernels that start together would race for TCP ports, but a socket's path is short.
            if os.name == "posix" and len(os.fsencode(path := Path(scratch, "k"))) < LONGEST_SOCKET:
                self.transport, self.ip = "ipc", str(path)
            environment = {**os.environ, **ONE_THREAD, **settings}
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
