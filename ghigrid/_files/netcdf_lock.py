"""One lock for every use of the NetCDF and HDF5 libraries, which are not thread-safe."""

import threading

from ghigrid._core.unpromised import xarray_netcdf_lock


class _NetcdfLock:
    """Excludes other threads of this process, xarray's own reads and writes included.

    A thread may enter it again. While holding it, call netCDF4 directly: xarray's file
    functions and Dask computations would wait for the same locks for ever.
    """

    def __init__(self) -> None:
        self._turn = threading.RLock()
        self._libraries = xarray_netcdf_lock()
        self._depth = 0

    def __enter__(self) -> None:
        self._turn.acquire()
        try:
            if self._depth == 0:
                self._libraries.acquire()
        except BaseException:
            self._turn.release()
            raise
        self._depth += 1

    def __exit__(self, *_error: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._libraries.release()
        self._turn.release()

    def __reduce__(self) -> str:
        # By name, so that a worker uses its own process's lock and not a private copy.
        return "NETCDF_LOCK"


NETCDF_LOCK = _NetcdfLock()
