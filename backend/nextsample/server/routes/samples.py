"""The loop: ask for a time, post a sample."""

import json
import math
from typing import Annotated, Any, Literal

from fastapi import Path, Query, Request, Response

from nextsample.advice import MAX_COUNT, MAX_PENDING, Advice, Posterior
from nextsample.errors import InvalidInput
from nextsample.server.access import Editor, TheService, Viewer, service_of
from nextsample.server.routing import RetryKey, Router, json_reply, read_body
from nextsample.server.shapes import LARGEST_ID, Cursor, Exclusion, NewSample, Page, Sample, Stored, paged
from nextsample.server.uploads import MAX_SAMPLES_BYTES, read_upload
from nextsample.server.workers import in_worker
from nextsample.store.records import Retry

MAX_SAMPLES_PAGE = 10_000
# Reading a longer body here would hold up the event loop for more than a few milliseconds.
LIGHT_BYTES = 30_000

Count = Annotated[int, Query(ge=1, le=MAX_COUNT, description="How many times to choose together.")]
Pending = Annotated[str, Query(description="Times that are being measured right now, separated by commas.")]
Format = Annotated[
    Literal["json", "text"] | None,
    Query(description="`text`, like `Accept: text/plain`, gives the bare times, one a line."),
]

_SAMPLE = NewSample.model_json_schema()
_BODY = {
    "required": True,
    "content": {
        "application/json": {
            "schema": {"anyOf": [_SAMPLE, {"type": "array", "items": _SAMPLE, "minItems": 1}]},
            "example": _SAMPLE["examples"][0],
        },
        "application/x-www-form-urlencoded": {"schema": _SAMPLE},
    },
}
_OR_TEXT: dict[str, Any] = {"content": {"text/plain": {"schema": {"type": "string"}, "example": "0.00128"}}}

router = Router(tags=["loop"])


def _pending_times(request: Request) -> list[float]:
    words = [word for given in request.query_params.getlist("pending") for word in given.split(",") if word.strip()]
    try:
        # An unescaped `1e+3` arrives with a space for its plus.
        times = [float(word.strip().replace(" ", "+")) for word in words]
    except ValueError:
        times = [math.nan]
    if len(times) > MAX_PENDING or not all(map(math.isfinite, times)):
        raise InvalidInput(
            f"pending: is not a list of times; send up to {MAX_PENDING} finite numbers, such as 0.1,0.25"
        )
    return times


def _advice_reply(request: Request, format: str | None, advice: str, status: int) -> Response:
    accepted = request.headers.get("accept", "")
    if format == "json" or (format is None and ("text/plain" not in accepted or "json" in accepted)):
        return json_reply(advice, status)
    fields = json.loads(advice)
    done = {"Nextsample-Done": json.dumps(fields["done"])}
    return Response("\n".join(map(repr, fields["times"])), status, done, "text/plain")


@router.post(
    "/sessions/{id}/samples",
    status_code=201,
    response_model=Stored,
    responses={201: _OR_TEXT},
    openapi_extra={"requestBody": _BODY},
)
async def post_samples(
    request: Request,
    access: Editor,
    count: Count = 1,
    pending: Pending = "",
    format: Format = None,
    key: RetryKey = None,
) -> Response:
    """Store one sample, or a whole list or none of it, and get the next time. The reply leaves after the commit."""
    times = _pending_times(request) if pending else []
    body, kind = await read_body(request, MAX_SAMPLES_BYTES), request.headers.get("content-type", "")
    upload = read_upload(body, kind) if len(body) <= LIGHT_BYTES else await in_worker(read_upload, body, kind)
    retry = Retry.of(key, *upload.content()) if key else None
    advice = await service_of(request).append(access, upload.batch, retry, count, times, list_ids=upload.is_list)
    return _advice_reply(request, format, advice, 201)


@router.get("/sessions/{id}/next", response_model=Advice, responses={200: _OR_TEXT})
async def next_time(
    request: Request, access: Viewer, count: Count = 1, pending: Pending = "", format: Format = None
) -> Response:
    """When to measure next. Asking changes nothing."""
    advice = await service_of(request).advice(access, count, _pending_times(request) if pending else [])
    return _advice_reply(request, format, advice, 200)


@router.get("/sessions/{id}/posterior")
async def read_posterior(access: Viewer, service: TheService) -> Posterior:
    return Advice.model_validate_json(await service.advice(access)).posterior


@router.get("/sessions/{id}/samples", response_model=Page[Sample])
def list_samples(
    access: Viewer,
    service: TheService,
    limit: Annotated[int, Query(ge=1, le=MAX_SAMPLES_PAGE)] = 1000,
    cursor: Cursor = None,
) -> Response:
    """In order of arrival, excluded ones too."""
    rows, next = paged(service.store.samples(access.session.id, cursor or 0, limit + 1), limit, lambda row: row.id)
    items = [row._asdict() | {"meta": row.meta and json.loads(row.meta)} for row in rows]
    return json_reply(Page[Sample].model_validate({"items": items, "next": next}).model_dump_json())


@router.patch("/sessions/{id}/samples/{sample}", response_model=Advice)
async def exclude_sample(
    sample: Annotated[int, Path(le=LARGEST_ID)], change: Exclusion, access: Editor, service: TheService
) -> Response:
    """Leave a sample out of the fit, or take it back in. The sample itself is kept."""
    return json_reply(await service.exclude(access, sample, change.excluded))
