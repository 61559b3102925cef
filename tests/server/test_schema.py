"""Seeded requests made from our own OpenAPI document: no 500, and every reply is as the document says."""

import os
from contextlib import suppress
from unittest import SkipTest

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.errors import Unsatisfiable
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from tests.server.runs import id_of, new_session, sweep

EXAMPLES = int(os.environ.get("SCHEMA_EXAMPLES", "8"))


@pytest.mark.parametrize("mode", schemathesis.GenerationMode)
def test_no_request_breaks_the_server(shared_team, people, mode):
    schema = schemathesis.openapi.from_url(shared_team.url + "/openapi.json")
    admin, headers = people["admin"], {"Authorization": f"Bearer {shared_team.tokens['admin']}"}
    answered = set()

    def exercise(operation):
        # Invented ids would all end at a 404.
        real = {"id": id_of(new_session(admin, sweep(12))), "user": "outsider", "sample": 3}

        @seed(1)
        @settings(
            max_examples=EXAMPLES,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
            phases=[Phase.generate],
        )
        @given(operation.as_strategy(generation_mode=mode))
        def send(case):
            case.path_parameters = {name: real.get(name, value) for name, value in case.path_parameters.items()}
            checks = [not_a_server_error, content_type_conformance, response_schema_conformance]
            answered.add(case.call_and_validate(headers=headers, checks=checks).status_code)

        with suppress(Unsatisfiable, SkipTest):  # an operation with no input has no wrong input
            send()

    for operation in schema.exclude(path_regex="/events$").get_all_operations():
        exercise(operation.ok())
    assert answered >= {200, 422}
