"""The process: threads, memory, warnings, files, and checks of arguments."""
