"""`value`, from the command line or from Python."""
