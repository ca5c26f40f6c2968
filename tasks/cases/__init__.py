"""From a study and its series to the cases of each day that is due."""
