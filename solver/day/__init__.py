"""A day with batteries and chargers, cleared as one problem on any feeder."""
