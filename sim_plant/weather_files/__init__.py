"""Weather files: EPW, TMY3, TMY2, NSRDB and plain tables."""
