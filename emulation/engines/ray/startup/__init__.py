"""Python imports the modules of this folder by name, as a process of a local Ray starts."""
