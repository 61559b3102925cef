"""What this server is, and what it can fit."""

from importlib.metadata import version

from pydantic import Field

from nextsample.advice import Output
from nextsample.models import Catalogue, describe_models
from nextsample.server.access import Anyone, TheService
from nextsample.server.routing import Router

VERSION = version("nextsample")

router = Router(tags=["about"])


class Health(Output):
    status: str = Field(examples=["ok"])
    version: str = Field(examples=[VERSION])


@router.get("/health", openapi_extra={"security": []})
def health(service: TheService) -> Health:
    """200 once the database answers, else 503. Open to all."""
    service.store.database.ping()
    return Health(status="ok", version=VERSION)


@router.get("/models")
def list_models(_caller: Anyone) -> Catalogue:
    """The kinds of signal, and presets under the names that labs use."""
    return describe_models()
