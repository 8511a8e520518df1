"""Transport, linear and integer programs, and dependent rounding. Nothing here knows a problem."""
