"""Work through the missing pieces."""

from collections import deque
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from tqdm import tqdm

from ghigrid._core.cubes import DAY
from ghigrid._core.errors import InputError, warn
from ghigrid.fetch._cache import Series
from ghigrid.fetch._failures import NoData, ServiceError, TooLarge
from ghigrid.fetch._products import Span
from ghigrid.fetch._service import Service


def download(all_series: list[Series], span: Span, service: Service, progress: bool) -> None:
    distinct = {series.folder: series for series in all_series}.values()
    pieces = ([(series, piece) for piece in series.missing(span)] for series in distinct)
    # Every place gets its first turn early, so that one which the service refuses is soon known.
    queue = deque(job for turn in zip_longest(*pieces) for job in turn if job)
    if not queue:
        return
    service.check_key()
    name = queue[0][0].product.name
    with tqdm(total=len(queue), desc=name, unit="request", disable=not progress) as bar:
        while queue:
            series, piece = queue.popleft()
            try:
                _fetch(series, piece, service, bar)
                bar.update()
            except TooLarge:
                queue.extendleft((series, half) for half in _halves(series, piece)[::-1])
                bar.total += 1
            except NoData as error:
                # A service that runs late must not spoil the days that it has delivered.
                if not series.holds_before(piece, span):
                    raise InputError(f"{error} Change the dates.") from None
                warn(f"{error} Those hours are missing.")
                bar.update()
            except ServiceError as error:
                raise ServiceError(
                    f"{error} Requests still to do: {len(queue) + 1}. The same call resumes from "
                    f"what is in {series.folder.parents[1]}."
                ) from None


def _halves(series: Series, piece: Span) -> list[Span]:
    days = piece.days()
    if len(days) == 1:
        raise InputError(
            f"Even one day of {series.place.label} is more than the service allows in one "
            "request. Ask for a smaller area."
        ) from None
    middle = days[len(days) // 2]
    return [Span(piece.first, middle - DAY), Span(middle, piece.last)]


def _fetch(series: Series, piece: Span, service: Service, bar: tqdm) -> None:
    subject = f"{series.place.label}, {piece.first} to {piece.last}"
    series.folder.mkdir(parents=True, exist_ok=True)
    note = series.job_note(piece)
    # The final name depends on what arrives, which rules out atomic_path.
    with TemporaryDirectory(prefix=".", suffix=".partial", dir=series.folder) as scratch:
        temporary = Path(scratch, "download")
        service.retrieve(
            series.product.request(series.place, piece),
            temporary,
            note=note,
            subject=subject,
            report=lambda state: bar.set_postfix_str(f"{subject}: {state}"),
        )
        try:
            last = series.product.whole_days(temporary)
            if last is None:
                raise NoData(f"The service has no whole day for {subject}.")
            if last < piece.first:
                raise ValueError("it holds other days")
        except ValueError as error:
            raise ServiceError(f"The file sent for {subject} is unusable: {error}.") from None
        finally:
            note.unlink(missing_ok=True)
        temporary.replace(series.path(Span(piece.first, min(last, piece.last))))
    if last < piece.last:
        message = f"The data of {series.place.label} ends on {last}. Later hours are missing."
        warn(message)
