"""`nextsample user` and `nextsample token`. They work on the database, whether or not a server is running."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from nextsample.cli.serve import Database
from nextsample.errors import InvalidInput

if TYPE_CHECKING:
    from nextsample.store.accounts import Accounts

user = typer.Typer(help="Manage the accounts of team mode.", no_args_is_help=True)
token = typer.Typer(help="Manage the tokens with which instruments log in.", no_args_is_help=True)

FromStdin = Annotated[bool, typer.Option("--password-stdin", help="Read the password from standard input.")]


@contextmanager
def _accounts(database: str | None) -> Iterator["Accounts"]:
    from nextsample.store.accounts import Accounts
    from nextsample.store.migrate import open_database

    with closing(open_database(database)) as opened:
        yield Accounts(opened)


def _password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))


@user.command("add")
def add_user(
    name: str,
    password_stdin: FromStdin = False,
    admin: Annotated[bool, typer.Option("--admin", help="May manage users, and owns every session.")] = False,
    database: Database = None,
) -> None:
    """Add a user."""
    with _accounts(database) as accounts:
        added = accounts.add_user(name, _password(password_stdin), admin=admin)
    typer.echo(f"Added {added.name}.")


@user.command("password")
def reset_password(name: str, password_stdin: FromStdin = False, database: Database = None) -> None:
    """Set a new password, and log the user out of every browser."""
    with _accounts(database) as accounts:
        accounts.change_user(name, password=_password(password_stdin))


@user.command()
def disable(name: str, database: Database = None) -> None:
    """Stop a user's password, tokens and links from working. Their sessions stay."""
    with _accounts(database) as accounts:
        accounts.change_user(name, disabled=True)


@user.command()
def enable(name: str, database: Database = None) -> None:
    """Take back `disable`."""
    with _accounts(database) as accounts:
        accounts.change_user(name, disabled=False)


@user.command("list")
def list_users(database: Database = None) -> None:
    """List the users."""
    with _accounts(database) as accounts:
        for row in accounts.users():
            typer.echo(row.name + "\tadmin" * row.admin + "\tdisabled" * row.disabled)


@token.command("add")
def add_token(
    user: str,
    name: Annotated[str, typer.Option(help="What the token is for.")] = "instrument",
    session: Annotated[str | None, typer.Option(help="Confine the token to the session with this id.")] = None,
    database: Database = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    with _accounts(database) as accounts:
        typer.echo(accounts.issue("token", user, name=name, session=session)[1])


@token.command("list")
def list_tokens(database: Database = None) -> None:
    """List each token's id, user, session and name."""
    with _accounts(database) as accounts:
        for row in accounts.credentials("token"):
            typer.echo("\t".join([row.id, row.user, row.session or "-", row.name]))


@token.command()
def revoke(id: str, database: Database = None) -> None:
    """Revoke the token with this id."""
    with _accounts(database) as accounts:
        if not accounts.revoke("token", id):
            raise InvalidInput("id: no such token; see `nextsample token list`")
