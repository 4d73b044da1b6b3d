"""Running processes: the service's parts, its embedded database and its logs."""
