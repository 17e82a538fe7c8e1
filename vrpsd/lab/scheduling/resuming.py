"""Finds the runs of a sweep that have no finished record yet, so that a repeated sweep resumes."""

from vrpsd.lab.scheduling.agenda import Agenda
from vrpsd.lab.scheduling.changes import note_versions
from vrpsd.lab.scheduling.noticed import save_record
from vrpsd.lab.scheduling.task import Task


def prepare_unfinished_tasks(agenda: Agenda) -> list[Task]:
    """Return the tasks that neither the study nor one named under `reuse` has finished.

    Unless this is a dry run, the study's folder is also prepared: the agenda, the instances and the
    user's code are stored, damaged records are set aside, and reused records are copied in. A race
    stores its agenda itself.
    """
    study, writing = agenda.study, not agenda.config.dry_run
    missing = [task for task in agenda.tasks if not study.finished(task.id, repair=writing)]
    note_versions(agenda)
    if writing:
        for instance in agenda.instances_to_copy:
            study.keep_instance(instance)
        if not agenda.config.race:
            study.save_agenda(agenda.entries)
    remaining = []
    for task in missing:
        record = next(
            filter(None, (other.finished(task.id) for other in agenda.reused_studies)), None
        )
        if record is None:
            remaining.append(task)
        elif writing:
            save_record(study, record)
    return remaining
