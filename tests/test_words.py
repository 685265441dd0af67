"""The source can be read without its author: a class's name is its own, and what is public says what it is."""

import ast
from collections import defaultdict

import pytest

from retail_assets.owner import Owner
from tests.projects import CHECKOUT


@pytest.fixture(scope="module")
def modules():
    paths = sorted((CHECKOUT / "retail_assets").rglob("*.py"))
    return {path.relative_to(CHECKOUT).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


def test_no_class_name_is_used_twice(modules):
    homes = defaultdict(list)
    for path, module in modules.items():
        for node in ast.walk(module):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(path)
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_every_module_and_every_public_class_and_function_has_a_docstring(modules):
    lacking = [path for path, module in modules.items() if not ast.get_docstring(module)] + [
        f"{path}:{node.name}"
        for path, module in modules.items()
        for node in module.body
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name[0] != "_" and not ast.get_docstring(node)
    ]
    assert lacking == []


def test_an_owner_is_never_compared_with_bare_text(modules):
    def is_bare(node):
        parts = node.elts if isinstance(node, ast.List | ast.Tuple | ast.Set) else [node]
        return any(isinstance(part, ast.Constant) and part.value in list(Owner) for part in parts)

    def compared(node):
        if isinstance(node, ast.Compare):
            return node.left, node.comparators[0]
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("eq", "ne", "isin") and node.args:
            return node.func.value, node.args[0]
        return None

    bare = [
        f"{path}:{node.lineno}"
        for path, module in modules.items()
        for node in ast.walk(module)
        if (sides := compared(node)) and is_bare(sides[1]) and "owner" in ast.unparse(sides[0])
    ]
    assert bare == []
