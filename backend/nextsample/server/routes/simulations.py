"""The dashboard's button that starts a simulated instrument."""

from fastapi import Request, Response

from nextsample.server.access import Member
from nextsample.server.routing import Router, json_reply
from nextsample.validation import Input, Label

ui = Router()


class Simulation(Input):
    preset: Label = "t1"


@ui.post("/ui/simulations", status_code=201)
async def start_simulation(request: Request, _caller: Member, simulation: Simulation | None = None) -> Response:
    credentials = {name: request.headers[name] for name in ("authorization", "cookie") if name in request.headers}
    return json_reply(await request.app.state.instruments.start((simulation or Simulation()).preset, credentials), 201)
