"""Formats a study's tables and warnings as plain text for the terminal."""

from vrpsd.analysis.caveats import caveats
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.runs.frame import tidy_frame
from vrpsd.analysis.tables.rendering import Table
from vrpsd.analysis.tables.standard import main_tables
from vrpsd.records.format import load_record
from vrpsd.records.study import AgendaEntry, Study
from vrpsd.records.versions import stored_versions


def summary_text(comparison: Comparison, tables: list[Table]) -> str:
    warnings = [f"Warning: {caveat}" for caveat in caveats(comparison)]
    return "\n".join([*(f"\n{table.text()}" for table in tables), *warnings])


def sweep_summary(study: Study, entries: list[AgendaEntry]) -> str:
    """Return the main tables and warnings for the runs of one sweep, as plain text.

    `entries` list the runs that the sweep planned. Other runs in the study's folder are not shown,
    but still count for the reference costs.
    """
    paths = map(study.path, {run for entry in entries for run, _ in entry.runs()})
    records = (load_record(path) for path in paths if path.exists())
    comparison = Comparison(tidy_frame(records, entries, stored_versions(study), study))
    return summary_text(comparison, main_tables(comparison))
