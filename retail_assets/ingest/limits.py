"""Limits well above real use. Past one, a file is refused before it can exhaust memory, disk or patience."""

FILE_BYTES = 50 * 10**9
UNPACKED_BYTES = 50 * 10**9
# Sales pack 5 to 30 times. Small files may pack better, so the ratio counts only beyond this size.
PACKING_RATIO = 200
ANY_RATIO_BYTES = 50 * 10**6
WORKBOOK_BYTES = 2 * 10**9
ARCHIVE_MEMBERS = 2_000
LINE_CHARACTERS = 1_000_000
COLUMNS = 2_000
TITLE_ROWS = 100
DISTINCT_VALUES = 5_000_000
SPAN_YEARS = 30
FIRST_YEAR, LAST_YEAR = 1971, 2089
LARGEST_NUMBER = 1e11
