# SHIM
import pfp._matching.attributes.quantisation as _new

Levels = _new.QuantisedColumn
levels_of = _new.quantise_columns
normal_scores = _new.compute_normal_scores
