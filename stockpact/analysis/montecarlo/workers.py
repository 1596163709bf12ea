"""Running tasks here, on local cores, or on a Dask cluster. The results are the same."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from typing import Any

from stockpact.errors import InputError
from stockpact.scenarios import plugins
from stockpact.version import __version__

Task = Callable[[], Any]
Done = Iterator[tuple[int, Any]]

_WORTH_WORKERS = 6.0
"""Seconds of work left, from which starting other processes pays."""
_ATTEMPTS = 3


def _packed(task: Task) -> tuple[str, list[plugins.Plugin], bytes]:
    import cloudpickle

    return __version__, list(plugins.LOADED.values()), cloudpickle.dumps(task)


def _unpack_and_run(
    index: int, version: str, sent: list[plugins.Plugin], task: bytes
) -> tuple[int, Any]:
    import pickle

    if version != __version__:
        raise InputError(
            f"a worker has stockpact {__version__}, not {version}. Install the same.", "--scheduler"
        )
    with redirect_stdout(sys.stderr):
        for plugin in sent:
            if plugin.module not in sys.modules:
                plugin.run()
        return index, pickle.loads(task)()


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def here_then_on_cores(tasks: dict[int, Task], local: Callable[[int], Any]) -> Done:
    """Start here, and go to the other cores once the work shows itself to be long."""
    left = dict(tasks)
    for done, index in enumerate(tasks):
        start = time.perf_counter()
        result = local(index)
        # The first task also loads compiled code.
        taken = time.perf_counter() - start - (0 if done else 3)
        yield index, result
        del left[index]
        if len(left) > 1 and taken * len(left) > _WORTH_WORKERS and (os.cpu_count() or 1) > 1:
            yield from on_cores(left, cores())
            return


def on_cores(tasks: dict[int, Task], jobs: int) -> Done:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    left = dict(tasks)
    for attempt in range(1, _ATTEMPTS + 1):
        calls = (
            delayed(_unpack_and_run)(index, *_packed(task)) for index, task in list(left.items())
        )
        try:
            for index, result in Parallel(jobs, return_as="generator_unordered", batch_size=1)(
                calls
            ):
                del left[index]
                yield index, result
            return
        except TerminatedWorkerError:
            if attempt == _ATTEMPTS:
                raise InputError(
                    "workers keep dying, perhaps for lack of memory. Use fewer.", "--jobs"
                ) from None


def on_cluster(tasks: dict[int, Task], address: str) -> Done:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            'needs Dask. Install stockpact with its "dask" extra.', "--scheduler"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: {error}", "--scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(
                f"{address} has had no workers for a minute. Start one.", "--scheduler"
            ) from None
        waiting, running = iter(tasks.items()), as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for _, (index, task) in zip(range(count), waiting, strict=False):
                running.add(client.submit(_unpack_and_run, index, *_packed(task), pure=False))

        submit(max(64, 4 * sum(client.nthreads().values())))
        for future in running:
            yield future.result()
            future.release()
            submit(1)
