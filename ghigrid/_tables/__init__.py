"""Tables as people really save them.

table = read_table("plants.csv")           # stripped strings, indexed by line number
column = find_column(table, "lat", "latitude")
lat = numbers(table, column)               # floats, NaN where a cell is blank

for part in parts_of("eia860.zip"):        # each member, and each sheet of a workbook
    if part.name.endswith("/Operable"):
        table = read_part(part)
"""

from ghigrid._tables._archives import File
from ghigrid._tables._columns import find_column, plain_name, split_unit, where
from ghigrid._tables._formats import containing_file, is_text, parts_of, read_part, read_table
from ghigrid._tables._numbers import numbers
from ghigrid._tables._rows import parse_table
from ghigrid._tables._text import decode
from ghigrid._tables._time_columns import TableTime, read_time, without_footer
