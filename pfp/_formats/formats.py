# SHIM
import pfp._formats.registry as _new

announces_itself = _new.has_signature
