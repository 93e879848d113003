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
    if "--check" not in sys.argv:
        nbformat.write(notebook, file)
    print(f"ok {file.name}")
