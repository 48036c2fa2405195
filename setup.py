"""Compiles the matching core with mypyc where that is possible. Everything else is in pyproject.toml.

Without a C compiler, in an editable install, or with TIELINE_PURE=1, the same modules run as Python.
"""

import os
import sys

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = ("admission", "book", "grid", "ledger", "matcher", "orders", "session", "times", "venue", "views")
HOT_MODULES = ["market/units", *(f"continuous/{name}" for name in CORE)]


class AllOrNothing(build_ext):
    """The compiled modules share one library, so a failure must leave none of them behind."""

    def run(self) -> None:
        try:
            super().run()
        except Exception as error:
            print(f"tieline: the matching core stays in Python: {error}", file=sys.stderr)
            for path in filter(os.path.exists, self.get_outputs()):
                os.remove(path)
            self.extensions = []


def extensions() -> list[Extension]:
    if os.environ.get("TIELINE_PURE") or not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return []
    from mypyc.build import mypycify

    options = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    return mypycify(
        [*options, *(f"src/tieline/{name}.py" for name in HOT_MODULES)], group_name="tieline.continuous.compiled"
    )


setup(ext_modules=extensions(), cmdclass={"build_ext": AllOrNothing})
