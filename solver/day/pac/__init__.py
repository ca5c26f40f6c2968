"""The day plan of `pac`: every interval iterates in step, and each device keeps its own limits in time."""
