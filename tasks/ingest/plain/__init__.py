"""The plain series: any table whose columns the user names. `series.read` shows the steps in order."""
