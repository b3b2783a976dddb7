"""From cells to a `System`: checks, edits, series and assembly."""
