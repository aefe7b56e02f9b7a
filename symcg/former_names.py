"""Keeps old pickles loading after their classes have moved.

A pickle names each class by its module, and `pickle.loads` imports that module. So a module that is gone is
stood in for by one that hands out the classes from where they are now. Only `symcg/__init__.py` installs
this, and Python imports that before any module within the package.

When a module that a pickle can name moves, add it below. To rename such a class, rename its module too.
The names of its fields are stored as well: a new field needs a default, and a changed one `__setstate__`.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED_MODULES = {
    "symcg.algebra.method": "symcg.methods.method",
    "symcg.algebra.tree": "symcg.algebra.expression",
    "symcg.prove.profile": "symcg.prove.method_profile",
    "symcg.prove.witness": "symcg.prove.counterexamples.witness",
    "symcg.study.plan": "symcg.study.definition.plan",
    "symcg.study.profiles": "symcg.study.comparison.profiles",
}
# By the module's former name.
RENAMED_CLASSES = {
    "symcg.algebra.tree": {"Node": "Expression"},
    "symcg.prove.profile": {"Profile": "MethodProfile"},
    "symcg.study.plan": {"Plan": "StudyPlan", "Subject": "Instance"},
}


class _FormerModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED_MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary, empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(MOVED_MODULES[module.__name__])
        contents = {name: value for name, value in vars(home).items() if not name.startswith("__")}
        for former, present in RENAMED_CLASSES.get(module.__name__, {}).items():
            contents[former] = contents[present]
        vars(module).update(contents)


def install() -> None:
    # First in line, since a folder that an upgrade left behind would be found as an empty package.
    sys.meta_path.insert(0, _FormerModules())
