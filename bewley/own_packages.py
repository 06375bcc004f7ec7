"""In a clone, our packages have common names, which a user's own `compute.py` would hide.

That concerns editable installs alone. In the wheel they lie under `bewley._server`.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def claim(*names: str) -> None:
    """Import these packages from beside this one, wherever else Python would look first."""
    if Path(__file__).with_name("_server").is_dir():
        return
    for name in names:
        ours = PathFinder.find_spec(name, [str(Path(__file__).parents[1])])
        if ours is None or ours.loader is None:
            continue
        if name not in sys.modules:
            sys.modules[name] = module_from_spec(ours)
            ours.loader.exec_module(sys.modules[name])
        found = getattr(sys.modules[name], "__file__", None)
        if found is None or not Path(found).samefile(str(ours.origin)):
            raise ImportError(
                f"Bewley has a package called {name!r}, but {found or 'another module'} has been "
                "imported under that name. Rename yours, or install Bewley with `pip install .`."
            )
