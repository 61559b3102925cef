"""Run by `nextsample.store.migrate`, which supplies a connection that is already locked and in a transaction."""

from alembic import context

from nextsample.store.migrate import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
