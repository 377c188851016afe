"""`compmech inspect`: how a log would be read, before a long run."""
