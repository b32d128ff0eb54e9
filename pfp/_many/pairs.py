# SHIM: this whole file
from pfp._many.executor import PairExecutor as Machinery
from pfp._many.executor import run_job as work

__all__ = ["Machinery", "work"]
