"""Sessions, samples, revisions and accounts."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_users()
    _create_sessions()
    _create_history()
    _create_access()


def _create_users() -> None:
    op.create_table(
        "users",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("password_hash", sa.Text, nullable=False),
        sa.Column("admin", sa.Boolean, nullable=False),
        sa.Column("disabled", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
    )


def _create_sessions() -> None:
    op.create_table(
        "sessions",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("basis", sa.Integer, nullable=False),
        sa.Column("samples", sa.Integer, nullable=False),
        sa.Column("series", sa.Text, index=True),
        sa.Column("owner", sa.Text, sa.ForeignKey("users.name")),
        sa.Column("team_role", sa.Text),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("updated_at", sa.Double, nullable=False),
        sa.Column("deleted_at", sa.Double),
        sa.Column("claimed_until", sa.Double, nullable=False),
        sa.Column("settings_json", sa.Text, nullable=False),
        sa.Column("priors_json", sa.Text, nullable=False),
        sa.Column("formula", sa.Text, nullable=False),
    )
    op.create_table(
        "search",
        sa.Column("number", sa.Integer, sa.ForeignKey("sessions.number"), primary_key=True, autoincrement=False),
        sa.Column("words", sa.Text, nullable=False),
    )
    op.create_table(
        "trigrams",
        sa.Column("trigram", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sqlite_with_rowid=False,
    )


def _create_history() -> None:
    op.create_table(
        "samples",
        sa.Column("session", sa.Text, primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("t", sa.Double, nullable=False),
        sa.Column("y", sa.Double, nullable=False),
        sa.Column("sigma", sa.Double),
        sa.Column("excluded", sa.Boolean, nullable=False),
        sa.Column("measured_at", sa.Text),
        sa.Column("meta", sa.Text),
        sa.Column("received_at", sa.Double, nullable=False),
        sa.Column("author", sa.Text),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "revisions",
        sa.Column("session", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("author", sa.Text),
        sa.Column("change", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("advice", sa.Text, nullable=False),
        sa.Column("retry_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("reply", sa.Text),
    )
    keyed = sa.text("retry_key IS NOT NULL")
    op.create_index(
        "ix_revisions_retry_key",
        "revisions",
        ["session", "retry_key"],
        unique=True,
        sqlite_where=keyed,
        postgresql_where=keyed,
    )


def _create_access() -> None:
    op.create_table(
        "members",
        sa.Column("member", sa.Text, sa.ForeignKey("users.name"), primary_key=True),
        sa.Column("session", sa.Text, sa.ForeignKey("sessions.id"), primary_key=True, index=True),
        sa.Column("role", sa.Text, nullable=False),
    )
    op.create_table(
        "credentials",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("holder", sa.Text, sa.ForeignKey("users.name"), nullable=False),
        sa.Column("session", sa.Text, sa.ForeignKey("sessions.id")),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("secret_hash", sa.Text, nullable=False, unique=True),
    )
    op.create_table(
        "login_attempts",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("name_hash", sa.Text, nullable=False),
        sa.Column("address", sa.Text, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
    )
