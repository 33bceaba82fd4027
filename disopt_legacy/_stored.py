"""Keeps alive the module names that stand in users' pickles.

A pickle names the module of each class and function in it. So when a released one moves, its
former module is listed here.
"""

import functools
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# The former modules whose classes and functions are all public.
_OF_PUBLIC_NAMES = """_analysis _analysis.result _analyze _constraints _design _design.parts
    _design.result _disopt _minimax _minimize _pictures _pictures.design _pictures.tree _results
    _series _tree_plot _unconstrained _worst_case"""
# Each former module, and where its contents are now.
_HOMES = dict.fromkeys(_OF_PUBLIC_NAMES.split(), ".") | {
    "_fortran.loader": "._fortran.model.loader",
    "_loader": "._fortran.model.loader",
    "_source": "._fortran.source",
}


class FormerModules:
    """A finder for `sys.meta_path`, so that nothing is imported until a pickle asks for it."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, former = name.partition(".")
        if package != __package__ or former not in _HOMES:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(_HOMES[module.__name__.partition(".")[2]], __package__)
        vars(module)["__getattr__"] = functools.partial(getattr, home)
