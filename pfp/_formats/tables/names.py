# SHIM
import pfp._formats.tables.column_names as _new

is_unnamed = _new.is_unnamed
