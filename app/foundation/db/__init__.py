"""PostgreSQL: the tables, connections and the embedded server."""
