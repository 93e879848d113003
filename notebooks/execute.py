"""Execute the notebooks and store their outputs. With --check, only execute them."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for file in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(file, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook, timeout=900, record_timing=False, resources={"metadata": {"path": folder}}
        )
        client.execute()
    for cell in notebook.cells:
        if "respiro.plot(" in cell.source and not any("image/png" in o.get("data", {}) for o in cell.outputs):
            sys.exit(f"{file.name}: no figure from {cell.source!r}")
    if "--check" not in sys.argv:
        nbformat.write(notebook, file)
    print(f"ok {file.name}")
