"""What a request for advice may add, and the form of the reply.

FastAPI spends as long on five declared parameters as the fit takes, sent or not. So the loop's routes read theirs
here, and only describe them to it.
"""

import json
import math
from typing import Annotated, Any, Literal

from fastapi import Request, Response
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from nextsample.advice import MAX_COUNT, MAX_PENDING
from nextsample.server.routing import json_reply
from nextsample.validation import parse


def _times(given: str) -> list[float]:
    try:
        # An unescaped `1e+3` arrives with a space for its plus.
        times = [
            float(word.strip().replace("e ", "e+").replace("E ", "e+")) for word in given.split(",") if word.strip()
        ]
    except ValueError:
        times = [math.nan]
    if len(times) > MAX_PENDING or not all(map(math.isfinite, times)):
        raise ValueError(f"is not a list of times; send up to {MAX_PENDING} finite numbers, such as 0.1,0.25")
    return times


class Asking(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    count: int = Field(1, ge=1, le=MAX_COUNT)
    """How many times to choose together."""
    pending: Annotated[list[float], BeforeValidator(_times, json_schema_input_type=str)] = Field(default_factory=list)
    """Times that are being measured right now, separated by commas."""
    format: Literal["json", "text"] | None = None
    """`text`, like `Accept: text/plain`, gives the bare times, one a line."""


_PLAIN = Asking()
PARAMETERS: list[dict[str, Any]] = [
    {"name": "id", "in": "path", "required": True, "schema": {"type": "string"}},
    *(
        {"name": name, "in": "query", "description": schema.pop("description"), "schema": schema}
        for name, schema in Asking.model_json_schema()["properties"].items()
    ),
]
OR_TEXT: dict[str, Any] = {"content": {"text/plain": {"schema": {"type": "string"}, "example": "0.00128"}}}


def read_asking(request: Request) -> Asking:
    query = request.query_params
    return parse(Asking, {**query, "pending": ",".join(query.getlist("pending"))}) if query else _PLAIN


def advice_reply(request: Request, asking: Asking, advice: str, status: int) -> Response:
    accepted = request.headers.get("accept", "")
    if asking.format == "json" or (asking.format is None and ("text/plain" not in accepted or "json" in accepted)):
        return json_reply(advice, status)
    fields = json.loads(advice)
    done = {"Nextsample-Done": json.dumps(fields["done"])}
    return Response("\n".join(map(repr, fields["times"])), status, done, "text/plain")
