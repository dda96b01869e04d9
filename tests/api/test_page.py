import json
import re

import httpx
import pytest

from ftl_actors.api.assets import MEDIA_TYPES
from ftl_actors.api.limits import MAX_HEAD_BYTES
from ftl_actors.api.page_policy import content_security_policy
from ftl_actors.process.page_release import BUILT_DIR, page_release


def embedded_config(reply):
    return json.loads(re.search(r'id="config">(.*?)</script>', reply.text)[1])


def directives(policy):
    return {name: sources for name, *sources in map(str.split, policy.split("; "))}


def test_the_built_files_are_served_with_their_types_and_kept_for_good(server):
    http = server.visitor().http
    files = list(BUILT_DIR.glob("*-*"))
    assert {path.suffix for path in files} == {".js", ".png"}
    for path in files:
        reply = http.get(f"/web/{path.name}")
        assert reply.content == path.read_bytes(), path
        assert reply.headers["Content-Type"] == MEDIA_TYPES[path.suffix].decode()
        assert "immutable" in reply.headers["Cache-Control"]


@pytest.mark.parametrize("path", ["/", "/docs", "/manifest.webmanifest", "/docs/swagger-ui.css"])
def test_a_file_whose_name_never_changes_is_revalidated(server, path):
    http = server.visitor().http
    reply = http.get(path)
    assert reply.headers["Cache-Control"] == "no-cache"
    assert reply.num_bytes_downloaded < len(reply.content)
    again = http.get(path, headers={"If-None-Match": reply.headers["ETag"]})
    assert (again.status_code, again.content) == (304, b"")
    plain = http.get(path, headers={"Accept-Encoding": "gzip;q=0", "If-None-Match": '"old"'})
    assert plain.num_bytes_downloaded == len(reply.content)
    assert (http.head(path).status_code, http.post(path).status_code) == (200, 405)


def test_the_page_names_its_release_and_only_files_that_are_served(server):
    http = server.visitor().http
    page = http.get("/").text
    assert f'<meta name="release" content="{page_release()}">' in page
    (manifest,) = re.findall(r'rel="manifest" href="(.*?)"', page)
    named = re.findall(r'"(/web/.*?)"', page + http.get("/docs").text + http.get(manifest).text)
    assert set(named) == {manifest, *(f"/web/{path.name}" for path in BUILT_DIR.glob("*-*"))}


def test_the_page_holds_the_config_of_the_moment_as_text(server):
    http, admin = server.visitor().http, server.admin()
    before = http.get("/")
    name = "</script><!--{{config}}"
    admin.patch("/api/admin/settings", game_name=name)
    after = http.get("/", headers={"If-None-Match": before.headers["ETag"]})
    config = http.get("/api/config").json()
    del config["serverTime"]
    assert embedded_config(after) == config != embedded_config(before)
    assert config["settings"]["game_name"] == name
    assert http.get(re.search(r'rel="manifest" href="(.*?)"', after.text)[1]).json()["name"] == name


@pytest.mark.parametrize(
    "path", ["/web/main.js", "/web/index.html", "/web/%2e%2e/server.py", "/web/"]
)
def test_nothing_else_is_served(server, path):
    assert server.visitor().http.get(path).json()["error"] == "not_found"


def test_the_policy_allows_this_server_and_its_socket_and_nothing_else(server):
    policy = directives(server.visitor().http.get("/").headers["Content-Security-Policy"])
    assert policy["connect-src"] == ["'self'", f"ws{server.url.removeprefix('http')}"]
    assert re.fullmatch(r"'self' 'sha256-\S+'", " ".join(policy["script-src"]))
    assert policy["style-src"] == ["'self'"]
    assert policy["default-src"] == policy["frame-ancestors"] == ["'none'"]


def test_a_host_header_cannot_add_to_the_policy(server):
    reply = server.visitor().http.get("/", headers={"Host": "game.test; script-src *"})
    assert reply.json()["field"] == "Host"


def test_google_is_allowed_when_it_is_configured():
    policy = directives(
        content_security_policy("wss://game.test/ws/prices", google=True, inline_script="'boot'")
    )
    assert policy["script-src"] == ["'self'", "'boot'", "https://accounts.google.com/gsi/client"]
    assert policy["frame-src"] == ["https://accounts.google.com/gsi/"]


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Accept-Encoding": "identity", "X-Request-Id": "mine"},
        {"X-Forwarded-Proto": "https", "Host": "game.test"},
        {"Origin": "http://game.test", "Host": "game.test"},
        {"Origin": "https://elsewhere.test"},
        {"Host": "not a host"},
        {"Cookie": "a" * MAX_HEAD_BYTES},
    ],
)
@pytest.mark.parametrize("is_kept", [False, True])
def test_the_page_is_the_same_before_and_after_a_read_has_started_hypercorn(
    server, headers, is_kept
):
    if is_kept:
        headers = headers | {"If-None-Match": server.visitor().http.get("/").headers["ETag"]}

    def answer(*before):
        with httpx.Client(base_url=server.url, trust_env=False) as http:
            for path in before:
                http.get(path)
            reply = http.get("/", headers=headers)
            assert http.get("/api/config").status_code == 200
        changing = {"date"} if "X-Request-Id" in headers else {"date", "x-request-id"}
        fields = [(name, name in changing or value) for name, value in reply.headers.multi_items()]
        return reply.status_code, sorted(fields), reply.content

    assert answer() == answer("/") == answer("/api/flags")
