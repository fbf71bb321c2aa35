"""A contract for import-linter. Its own kinds see neither names nor a lone file such as app.py."""

import ast
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output


def _parse(path):
    return ast.parse(path.read_text("utf-8"))


def _exported(module):
    path = Path(*module.split("."))
    for node in _parse(path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            yield from (f"{module}.{name}" for name in ast.literal_eval(node.value))


def _imported(script):
    for node in ast.walk(_parse(script)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((node.lineno, prefix + each.name) for each in node.names)


class PublicNames(Contract):
    """Of tloho_geo, `scripts` import only `modules` and what those list in `__all__`."""

    scripts = fields.ListField(subfield=fields.StringField())
    modules = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        public = {*self.modules, *(name for module in self.modules for name in _exported(module))}
        faults = [f"No script matches {each}" for each in self.scripts if not any(Path().glob(each))]
        faults += [
            f"{script}:{line} imports {name}, which is not in the __all__ of {', '.join(self.modules)}"
            for pattern in self.scripts
            for script in sorted(Path().glob(pattern))
            for line, name in _imported(script)
            if name.partition(".")[0] == "tloho_geo" and name not in public
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
