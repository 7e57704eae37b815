"""A progress bar for Dask work."""

from contextlib import AbstractContextManager, nullcontext

from tqdm.dask import TqdmCallback


def progress_bar(enabled: bool, label: str) -> AbstractContextManager[object]:
    """Show local computations that last over two seconds. A cluster has its own dashboard."""
    return TqdmCallback(desc=label, delay=2, unit="task") if enabled else nullcontext()
