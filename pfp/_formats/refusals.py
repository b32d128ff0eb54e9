# SHIM
import pfp._formats.errors as _new

counted = _new.format_count
naming = _new.prefix_errors
parsing = _new.translate_errors
printable = _new.escape_unprintable
quoted = _new.quote_text
set_the_kind = _new.suggest_kind
shortened = _new.truncate_text
