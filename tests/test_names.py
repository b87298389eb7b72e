"""A search for a class's name finds one class."""

import ast
from collections import defaultdict
from pathlib import Path

import locant


def test_no_two_classes_share_a_name():
    root, places = Path(locant.__file__).parent, defaultdict(list)
    for path in root.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(f"{path.relative_to(root)}:{node.lineno}")
    assert "Solution" in places
    assert not {name: where for name, where in places.items() if len(where) > 1}
