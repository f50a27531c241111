import ast
import subprocess
import sys
from pathlib import Path

import graphpops

ORDER = ["molecules", "graphlets", "pops", "model", "explain", "evaluate", "tables", "report", "screen", "cli"]
PACKAGE = Path(graphpops.__file__).parent


def imported_folders(path):
    modules = [node.module for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
    return {module.split(".")[1] for module in modules if module.startswith("graphpops.")} & set(ORDER)


def test_a_folder_imports_only_from_those_above_it():
    against = {
        (f"{folder}/{path.name}", other)
        for folder in ORDER
        for path in (PACKAGE / folder).glob("*.py")
        for other in imported_folders(path)
        if ORDER.index(other) > ORDER.index(folder) or (folder == "pops" and other != "pops")
    }
    assert against == {("model/estimator.py", "explain")}


def test_help_loads_no_scientific_library():
    program = "import sys, graphpops.cli.main; print({'numpy', 'rdkit', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
