"""How a browser gets its cookies. These routes are open to all."""

from contextlib import suppress

from fastapi import Request, Response

from nextsample.advice import Output
from nextsample.server.access import (
    LINK_COOKIE,
    LOGIN_COOKIE,
    TEAM_MODE,
    TheService,
    address_of,
    caller_of,
    unauthorized,
)
from nextsample.server.problems import Problem
from nextsample.server.routes.accounts import Password
from nextsample.server.routing import Router
from nextsample.store.accounts import LOGIN_SECONDS
from nextsample.validation import Input, Label

ui = Router()


class Login(Input):
    name: Label
    password: Password


class LinkSecret(Input):
    secret: Label


class Identity(Output):
    name: str
    admin: bool


class LoginState(Output):
    team: bool
    user: Identity | None


def _set_cookie(request: Request, response: Response, name: str, secret: str, seconds: int) -> None:
    path, secure = request.scope["root_path"] or "/", request.url.scheme == "https"
    response.set_cookie(name, secret, max_age=seconds, path=path, secure=secure, httponly=True, samesite="lax")


@ui.get("/ui/login")
def login_state(request: Request, service: TheService) -> LoginState:
    with suppress(Problem):
        caller = caller_of(request)
        if caller.name:
            return LoginState(team=True, user=Identity(name=caller.name, admin=caller.admin))
    return LoginState(team=service.team, user=None)


@ui.post("/ui/login", dependencies=[TEAM_MODE])
def log_in(request: Request, response: Response, login: Login, service: TheService) -> LoginState:
    user = service.accounts.check_password(login.name.strip(), login.password, address_of(request))
    if user is None:
        raise unauthorized("password: does not go with this name; try again, or ask an admin for a new one")
    _set_cookie(request, response, LOGIN_COOKIE, service.accounts.issue("login", user.name)[1], LOGIN_SECONDS)
    return LoginState(team=True, user=Identity(name=user.name, admin=user.admin))


@ui.delete("/ui/login", status_code=204)
def log_out(request: Request, response: Response, service: TheService) -> None:
    if secret := request.cookies.get(LOGIN_COOKIE):
        service.accounts.log_out(secret)
    _set_cookie(request, response, LOGIN_COOKIE, "", 0)


@ui.post("/ui/login/link", dependencies=[TEAM_MODE])
def open_link(request: Request, response: Response, link: LinkSecret, service: TheService) -> dict[str, str]:
    proof = service.accounts.prove(link.secret)
    if proof is None or proof.kind != "link" or proof.session is None:
        raise unauthorized("link: is incomplete or has been revoked; ask the session's owner for a new one")
    _set_cookie(request, response, LINK_COOKIE + proof.session, link.secret, LOGIN_SECONDS)
    return {"session": proof.session}
