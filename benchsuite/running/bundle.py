"""The user's files on their way to a cluster, which needs no shared disk."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from benchsuite import package_data
from benchsuite.contract.catalog import Catalog
from benchsuite.contract.families import Family
from benchsuite.contract.solvers import Solver
from benchsuite.plugins import fingerprint
from benchsuite.plugins.discovery import Plugins
from benchsuite.plugins.packing import Move


def _program_modules(catalog: Catalog) -> dict[Path, Path]:
    """Map each file of a program's own modules to the folder that it is imported from."""
    imported = fingerprint.Dependencies()
    imported.add_modules(catalog.program.modules if catalog.program else (), "")
    return {
        file: file.parents[name.count(".") + (file.stem == "__init__")]
        for name, file in imported.sources.items()
        if not package_data.is_built_in(file)
    }


def _needed_files(catalog: Catalog) -> list[Path]:
    """List the user's plugin files, the helpers that they import, and their declared files."""
    needed = list(catalog.files)
    for file in catalog.files:
        imported = fingerprint.Dependencies()
        imported.add_file(file, "")
        needed += [path for path in imported.sources.values() if path.is_relative_to(file.parent)]
    for definition in catalog.definitions():
        if isinstance(definition, Solver | Family) and definition.files:
            needed += fingerprint.opened_files(definition).values()
            if definition.file.is_file():  # a script, which finds them through its `__file__`
                needed.append(definition.file)
    return [path for path in dict.fromkeys(needed) if not package_data.is_built_in(path)]


@dataclass(frozen=True)
class Bundle:
    """Definitions with their helpers and declared files, which keep their places below `origin`."""

    plugins: Plugins  # with the paths of the machine that they come from
    origin: Path
    working_folder: Path
    files: dict[Path, bytes]

    @classmethod
    def of(cls, catalog: Catalog) -> "Bundle":
        """Read all the user's files that workers need for this catalog."""
        modules = _program_modules(catalog)
        needed = [*_needed_files(catalog), *modules]
        roots = [r for r in catalog.roots if any(file.is_relative_to(r) for file in catalog.files)]
        folders = list(dict.fromkeys(modules.values()))
        places = [Path.cwd(), *roots, *folders, *(path.parent for path in needed)]
        plugins = replace(Plugins.of(catalog), roots=roots, module_folders=folders)
        files = {path: path.read_bytes() for path in needed}
        return cls(plugins, Path(os.path.commonpath(places)), Path.cwd(), files)

    def unpack(self, folder: Path) -> Plugins:
        """Write the files into `folder`, and return plugins that point to the copies."""

        def copy_of(path: Path) -> Path:
            return folder / path.relative_to(self.origin)

        copy_of(self.working_folder).mkdir(parents=True, exist_ok=True)
        for path, content in self.files.items():
            copy_of(path).parent.mkdir(parents=True, exist_ok=True)
            copy_of(path).write_bytes(content)
        return replace(
            self.plugins,
            files=list(map(copy_of, self.plugins.files)),
            roots=list(map(copy_of, self.plugins.roots)),
            module_folders=list(map(copy_of, self.plugins.module_folders)),
            move=Move(self.origin, folder, self.working_folder),
        )
