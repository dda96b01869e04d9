"""Signing in through a real OpenID Connect provider, which checks the secret and PKCE itself."""

import httpx
import pytest

from ftl_actors.auth.id_tokens import ProviderAccount
from ftl_actors.rules.config import GameSettings
from tests.support.openid_provider import UNVERIFIED
from tests.support.production import printed_link, serve_production
from tests.support.waiting import PATIENCE_SECONDS


@pytest.fixture(scope="module")
def server(module_deployment, openid_provider):
    return serve_production(module_deployment, FTL_PROVIDERS_NEED_INVITE="no", **openid_provider)


@pytest.fixture(scope="module")
def admin(server):
    client, code = server.visitor(), printed_link(server).partition("=")[2]
    return client.enter("/api/auth/oidc", **visit_provider(client, "Boss@a.test"), inviteCode=code)


def visit_provider(client, email):
    """Go to the provider as a browser does, and return what it sends back to the page."""
    url = client.post("/api/auth/oidc/start")["url"]
    with httpx.Client(timeout=PATIENCE_SECONDS, trust_env=False, verify=False) as browser:
        login_page = browser.get(url).next_request.url
        authorisation = browser.post(login_page, data={"email": email}).next_request
        return dict(browser.send(authorisation).next_request.url.params)


def finish(client, returned, **fields):
    return client.http.post("/api/auth/oidc", json={**returned, **fields})


@pytest.fixture
def arrive(server):
    def arrive(email, **fields):
        client = server.visitor()
        return finish(client, visit_provider(client, email), **fields)

    return arrive


def test_the_same_person_gets_the_same_account(arrive):
    first, second = (arrive("Ines@fans.test").json()["user"] for _ in range(2))
    assert first == second
    assert (first["name"], first["email"], first["username"]) == ("Ines", "ines@fans.test", None)
    assert arrive("Ines@other.test").json()["user"]["id"] != first["id"]


def test_a_code_works_once_and_only_in_the_browser_that_asked(server):
    fan, other = server.visitor(), server.visitor()
    returned, others = visit_provider(fan, "a@fans.test"), visit_provider(other, "b@fans.test")
    assert finish(server.visitor(), returned).status_code == 401
    assert finish(other, returned).status_code == 401
    assert finish(other, others, code=returned["code"]).status_code == 401
    cookie = {"Cookie": f"ftl_oidc={fan.http.cookies['ftl_oidc']}"}
    assert finish(fan, returned).status_code == 200
    assert fan.http.post("/api/auth/oidc", json=returned, headers=cookie).status_code == 401


def test_entry_can_be_limited_to_verified_domains_or_to_invites(admin, arrive):
    def statuses(*emails, **fields):
        return [arrive(email, **fields).status_code for email in emails]

    code = admin.post("/api/admin/invites")["code"]
    with admin.settings(email_domains="Club.test, @school.test"):
        assert statuses("a@club.test", "a@SCHOOL.test") == [200, 200]
        outsiders = ("a@myclub.test", "a@club.test.example", f"{UNVERIFIED}@club.test")
        assert statuses(*outsiders) == [403] * 3
        assert statuses("a@myclub.test", inviteCode=code) == [200]
    with admin.settings(providers_need_invite=True):
        assert statuses("a@club.test", "b@club.test") == [200, 403]
        assert statuses("b@club.test", inviteCode="WRONG") == [403]
        assert statuses("b@club.test", inviteCode=code) == [200]


def test_a_providers_name_cannot_pass_for_the_admins(admin, arrive):
    assert arrive(f"{admin.user['name']}@fans.test").json()["user"]["name"] == "Fan"


def test_a_provider_lets_nobody_in_uninvited_until_the_game_is_opened(admin, arrive):
    with admin.settings(providers_need_invite=GameSettings().providers_need_invite):
        assert arrive("new@fans.test").status_code == 403
        with admin.settings(open_sign_up=True):
            assert arrive("new@fans.test").status_code == 200


@pytest.mark.parametrize(
    ("claims", "name"),
    [
        ({"name": "ines@club.test", "nickname": "ines"}, "Fan"),
        ({"name": "ines@club.test", "given_name": "Ines"}, "Ines"),
        ({"name": "Ines (ines@club.test)", "preferred_username": "im7"}, "im7"),
        ({"preferred_username": "ines@club.test"}, "Fan"),
    ],
)
def test_an_address_is_never_taken_for_a_name(claims, name):
    assert ProviderAccount.from_claims("oidc:a b", claims).name == name


@pytest.mark.parametrize(
    ("claims", "domain"),
    [
        ({"tid": "a tenant", "email": "a@Club.test"}, "club.test"),
        ({"tid": "a tenant", "preferred_username": "a@club.test"}, "club.test"),
        ({"tid": "a tenant", "email": "a@club.test", "xms_edov": False}, None),
        ({"tid": "a tenant", "email": "a@club.test", "email_verified": False}, None),
        ({"email": "a@club.test"}, None),
        ({"iss": "accounts.google.com", "email": "a@club.test", "email_verified": True}, None),
        (
            {"iss": "accounts.google.com", "email": "a@gmail.com", "email_verified": True},
            "gmail.com",
        ),
    ],
)
def test_a_domain_counts_only_if_the_provider_vouches_for_it(claims, domain):
    assert ProviderAccount.from_claims("oidc:a b", claims).domain == domain
