"""Collects the user's code that a sweep's algorithms need, as one snapshot for each."""

import sys
from pathlib import Path

from vrpsd.lab.code.files import code_files_named_in
from vrpsd.lab.code.live_objects import Describer
from vrpsd.lab.code.loading import prepended_to_sys_path
from vrpsd.lab.code.snapshot import Snapshot
from vrpsd.records.identity import digest


class Collector:
    """Takes each snapshot once, so that an edit meanwhile cannot split a sweep between versions."""

    def __init__(self) -> None:
        self._snapshots: dict[str, Snapshot] = {}

    def snapshot(
        self,
        names: list[str],
        describer: Describer,
        files: list[str],
        unhashed: dict[str, str] | None = None,
    ) -> Snapshot | None:
        """Return the snapshot of some user code, or None if there is no such code.

        Args:
            names: The dotted names of modules, or of their members, to copy with all that they
                import.
            describer: What was collected from a script's or notebook's objects.
            files: Further files to hash, such as executables.
            unhashed: The paths, by name, of modules that were imported though an earlier snapshot
                lacked them.
        """
        unhashed = unhashed or {}
        key = digest([names, describer.fingerprints, sorted(describer.texts), files, unhashed])
        if key not in self._snapshots:
            snapshot = Snapshot(
                definitions=describer.sources, fingerprints=dict(describer.fingerprints)
            )
            with prepended_to_sys_path(_import_roots(unhashed)):
                snapshot.add([*names, *unhashed])
            missed = [path for name, path in unhashed.items() if name not in snapshot.fingerprints]
            script = getattr(sys.modules["__main__"], "__file__", ".")
            named_files = code_files_named_in(describer.texts, Path(script).parent)
            snapshot.add_files([*map(Path, files + missed), *named_files])
            snapshot.note_delegation(describer.names)
            self._snapshots[key] = snapshot
        return self._snapshots[key] if self._snapshots[key].fingerprints else None


def _import_roots(modules: dict[str, str]) -> list[Path]:
    """Return the folders that `sys.path` needs for these modules, given as paths by name."""
    depths = ((Path(p), n.count(".") + (Path(p).stem == "__init__")) for n, p in modules.items())
    return [path.parents[depth] for path, depth in depths if depth < len(path.parents)]
