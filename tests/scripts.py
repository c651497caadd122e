"""Runs the examples and the manual's code, and notices a function that they define but that nothing calls."""

import ast
import sys
from types import ModuleType


class Script:
    """One `__main__` module, so that what it defines can be pickled. `uncalled` holds each function's name and line."""

    def __init__(self, path, monkeypatch):
        self.path, self.module, self.uncalled = path, ModuleType("__main__"), set()
        self.module._uncalled = self.uncalled
        monkeypatch.setitem(sys.modules, "__main__", self.module)

    def run(self, code):
        tree = ast.parse(code)
        for function in [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]:
            self.uncalled.add(place := (function.name, function.lineno))
            function.body.insert(0, ast.parse(f"_uncalled.discard({place})").body[0])
        exec(compile(tree, str(self.path), "exec"), vars(self.module))
