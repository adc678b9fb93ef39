"""What one side finds in one update: a float64 table with a row for each source, which every later stage reads."""

# An estimator gives the unit vector, the distance and the confidence, each 0 if unknown, and 1 unless the source only
# lingers in the average.
X, Y, Z, DISTANCE_M, CONFIDENCE, SOUNDING = range(6)
# The meter adds the levels, which are not a number until then, and the two parts of `direction_deg`.
LEVEL_DB, OWN_DB, OWN_DBA, FIRST_DEG, SECOND_DEG, FOUND_COLUMNS = range(6, 12)
