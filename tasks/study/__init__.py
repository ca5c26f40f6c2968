"""Study files, feeder tables and the built-in studies."""
