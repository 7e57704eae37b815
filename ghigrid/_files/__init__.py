"""Safe ways to write files, whatever they hold."""
