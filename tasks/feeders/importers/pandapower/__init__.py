"""pandapower networks saved as JSON, such as SimBench's."""
