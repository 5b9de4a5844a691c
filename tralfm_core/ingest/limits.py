"""How much the reader takes."""

MB = 1024 * 1024

MAX_UPLOAD_MB = 1024
"""One uploaded or downloaded file, and one archive inside another, which is held in memory."""

MAX_UNPACKED_MB = 16 * 1024
"""All the files of one import, unpacked."""

MAX_SPREADSHEET_MB = 1024
"""One workbook, unpacked. A full sheet of a million rows comes to about a third of this."""

MAX_NESTING = 4
"""Archives and compressed files, one inside another."""

MAX_FILES = 200_000
MAX_LINE_MB = 2
MAX_COLUMNS = 1000

MAX_SPEED_KMH = 250
"""A step that would take more is no vehicle's."""

GPS_SLACK_M = 100
"""A standing receiver wanders this far."""
