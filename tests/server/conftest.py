import pytest

from tests.servers import ThreadServer, add_team


@pytest.fixture(scope="module")
def shared_server(new_database):
    """On both databases, for tests that each keep to their own sessions."""
    with ThreadServer(new_database()) as running:
        yield running


@pytest.fixture
def shared(shared_server):
    return shared_server.client()


@pytest.fixture(scope="module")
def shared_team(new_database):
    with ThreadServer(new_database(), team=True) as running:
        add_team(running)
        yield running


@pytest.fixture
def people(shared_team):
    """A client for each of the team's users."""
    return {name: shared_team.client(token) for name, token in shared_team.tokens.items()}
