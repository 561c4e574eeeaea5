"""One module a command. Its name is the command's name, and it exposes a click command as `command`."""
