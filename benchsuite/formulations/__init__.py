"""The built-in problems, one folder each. Importing a folder defines its problem and families.

`general/` holds the solver for any problem that declares its sets.
"""

from importlib import import_module

from benchsuite import package_data

for _entry in package_data.entries():
    import_module(f"{__name__}.{_entry.folder}")
import_module(f"{__name__}.general.solver")
