"""The runs of several logs, in parallel."""

import os
import signal
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from itertools import islice
from pathlib import Path

import click

from ..base.errors import InputError
from ..offline.exports.staging import check_output, staged
from ..review.report.index import INDEX_FILES, failed_entry, write_index
from .job import Job, Result, do


def do_all(jobs: list[Job], out: Path) -> None:
    """Write the results of each, and then their index."""
    inputs = [path for path in (*jobs[0].protected, jobs[0].gps, jobs[0].load_state) if path is not None]
    check_output(out, INDEX_FILES, inputs)
    entries, failed = [], 0
    try:
        for job, future in _finished(jobs):
            try:
                result = future.result()
            except (InputError, OSError) as error:
                failed += 1
                message = " ".join(str(error).splitlines())
                click.echo("sinsgps: error: " + _about(job, message), err=True)
                entries.append(failed_entry(job.out.name, message))
            else:
                result._replace(warnings=[_about(job, warning) for warning in result.warnings]).tell()
                entries.append(result.entry)
                inputs += result.files
    except BrokenExecutor:
        raise OSError("a worker process was killed, perhaps for lack of memory; run fewer inputs at once") from None
    with staged(out, inputs) as folder:
        page = write_index(folder, entries, reports=jobs[0].report)
    click.echo(f"index: {out / page.name}")
    if failed:
        others = "; the results of the others are written" if failed < len(jobs) else ""
        raise InputError(f"{failed} of {len(jobs)} inputs failed{others}")


def _finished(jobs: list[Job]) -> Iterator[tuple[Job, Future[Result]]]:
    """Each job as it ends. None is queued before a worker is free, because Ctrl-C could not take it back."""
    waiting, workers = iter(jobs), min(len(jobs), os.cpu_count() or 1)
    with ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as pool:
        running = {pool.submit(_do_in_worker, job): job for job in islice(waiting, workers)}
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            yield running.pop(future), future
            running |= {pool.submit(_do_in_worker, job): job for job in islice(waiting, 1)}


def _do_in_worker(job: Job) -> Result:
    """Ctrl-C ends the job. An idle worker ignores it, or it would print a traceback."""
    idle = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return do(job)
    finally:
        signal.signal(signal.SIGINT, idle)


def _about(job: Job, message: str) -> str:
    named = message.startswith((f"{job.source}:", f"{job.source},", f"{job.source}{os.sep}"))
    return message if named else f"{job.source}: {message}"
