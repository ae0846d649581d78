"""The `workers` and `scheduler` of a study that can also do without Dask."""

from importlib.util import find_spec

from inertia_market.errors import InputError


def has_dask() -> bool:
    return find_spec("distributed") is not None


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (
        scheduler is not None or not isinstance(workers, int) or workers < 0
    ):
        raise InputError("workers: give 0 or more, and none with a scheduler, which has its own.")
    if (workers or scheduler) and not has_dask():
        raise InputError("Workers need Dask. Install it: pip install 'inertia-market[sweep]'")
