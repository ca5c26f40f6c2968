"""The ancillary market on one substation's cleared day: listed contingencies and the outage sweep."""
