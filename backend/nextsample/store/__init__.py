"""Tables and queries. Everything here is synchronous and works on SQLite and on Postgres."""
