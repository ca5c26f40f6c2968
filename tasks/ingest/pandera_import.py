"""pandera, without the variables that importing it sets for Spark.

One of them would make pyarrow ignore the time zones of the caller's own data.
"""

import os

_UNSET = {"PYARROW_IGNORE_TIMEZONE", "SPARK_LOCAL_IP"} - set(os.environ)
try:
    import pandera.polars as pa
    from pandera.errors import SchemaError
finally:
    for _name in _UNSET:
        os.environ.pop(_name, None)

__all__ = ["SchemaError", "pa"]
