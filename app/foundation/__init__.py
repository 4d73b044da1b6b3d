"""What the whole service stands on: settings, the database, processes, keys and languages."""
