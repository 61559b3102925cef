"""Reading the files that labs save.

A file goes: bytes → lines (`decoding`, `workbook`) → cells (`layout`) → tables (`tables`, `header`, `timebase`)
→ chosen columns (`columns`) → numbers in the session's units (`numbers`, `units`, `extraction`, `reading`).
"""

from nextsample.files.decoding import MAX_FILE_BYTES
from nextsample.files.extraction import Target
from nextsample.files.reading import Reading, preview_file, read_file
from nextsample.files.report import FileReport, Preview, ReadOptions

__all__ = ["MAX_FILE_BYTES", "FileReport", "Preview", "ReadOptions", "Reading", "Target", "preview_file", "read_file"]
