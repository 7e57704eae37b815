"""The header of several lines that Open Power System Data writes."""

from itertools import zip_longest

Row = tuple[int, list[str]]  # line number and cells
_LEVELS = ("region", "variable", "attribute", "source", "web", "unit")


def flattened(rows: list[Row]) -> list[Row]:
    """The rows with one header line, of names such as "NL_load_actual [MW]"."""
    levels = {}
    for _, cells in rows:
        if (level := next(filter(None, cells))) not in _LEVELS or level in levels:
            break
        levels[level] = ["" if cell == level else cell for cell in cells]
    if list(levels)[:3] != list(_LEVELS[:3]) or len(rows) <= len(levels):
        return rows
    line, own = rows[len(levels)]  # the names of the time columns
    stacks = [own, levels.get("unit", []), *(levels[level] for level in _LEVELS[:3])]
    names = [
        name or "_".join(filter(None, parts)) + f" [{unit}]" * bool(unit)
        for name, unit, *parts in zip_longest(*stacks, fillvalue="")
    ]
    return [(line, names), *rows[len(levels) + 1 :]]
