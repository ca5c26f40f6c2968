"""OpenDSS models, run in a process of their own."""
