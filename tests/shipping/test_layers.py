"""Each package imports only those before it, and no modules import each other in a circle, however lazily."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LAYERS = [
    *("beamkernels", "base", "array_files", "geometry", "plan", "frontend", "beams", "doa", "levels", "track"),
    *("check", "separation", "pipeline", "io", "simulate", "study", "hardware", "engine", "api", "gui", "cli"),
]
MODULES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts).removesuffix(".__init__"): path
    for top in ("app", "kernels")
    for path in (ROOT / top).rglob("*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            within = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in within)


def layer(module):
    """The top package's own modules come last."""
    name = module.removeprefix("beamscope.").split(".")[0]
    return len(LAYERS) if name in ("beamscope", "__main__") else LAYERS.index(name)


def importers(*libraries):
    return {module for module in MODULES if any(name.split(".")[0] in libraries for name in imports(module))}


def test_packages_import_only_earlier_ones():
    assert not [
        (one, other) for one in MODULES for other in imports(one) if other in MODULES and layer(other) > layer(one)
    ]


def test_there_is_no_circle():
    graph = {module: set(imports(module)) & set(MODULES) for module in MODULES}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)


def test_qt_and_portaudio_stay_in_their_packages():
    assert {module.split(".")[1] for module in importers("PyQt5", "pyqtgraph")} == {"gui"}
    assert importers("sounddevice") == {"beamscope.io.devices.portaudio"}
