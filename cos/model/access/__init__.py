"""Access rules as data: which command (mode) is allowed under which condition, and in which scope."""
