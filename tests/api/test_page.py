import pytest

from ftl_actors.api.page import MEDIA_TYPES, WEB_DIR, content_security_policy


def directives(policy):
    return {name: sources for name, *sources in map(str.split, policy.split("; "))}


def test_every_file_of_the_page_is_served_with_its_type_and_revalidated(server):
    http = server.visitor().http
    files = {f"/web/{path.relative_to(WEB_DIR)}": path for path in WEB_DIR.rglob("*.*")}
    for url, path in {"/": WEB_DIR / "index.html", **files}.items():
        reply = http.get(url)
        assert reply.content == path.read_bytes(), url
        assert reply.headers["Content-Type"] == MEDIA_TYPES[path.suffix]
        again = http.get(url, headers={"If-None-Match": reply.headers["ETag"]})
        assert (again.status_code, again.content) == (304, b"")
    plain = http.get("/", headers={"Accept-Encoding": "identity", "If-None-Match": '"old"'})
    assert plain.num_bytes_downloaded == (WEB_DIR / "index.html").stat().st_size


@pytest.mark.parametrize("path", ["/web/none.js", "/web/%2e%2e/server.py", "/web/"])
def test_nothing_else_is_served(server, path):
    assert server.visitor().http.get(path).json()["error"] == "not_found"


def test_the_policy_allows_this_server_and_its_socket_and_nothing_else(server):
    policy = directives(server.visitor().http.get("/").headers["Content-Security-Policy"])
    assert policy["connect-src"] == ["'self'", f"ws{server.url.removeprefix('http')}"]
    assert policy["script-src"] == policy["style-src"] == ["'self'"]
    assert policy["default-src"] == policy["frame-ancestors"] == ["'none'"]


def test_a_host_header_cannot_add_to_the_policy(server):
    reply = server.visitor().http.get("/", headers={"Host": "game.test; script-src *"})
    assert reply.json()["field"] == "Host"


def test_google_is_allowed_when_it_is_configured():
    policy = directives(content_security_policy("wss://game.test/ws/prices", google=True))
    assert policy["script-src"] == ["'self'", "https://accounts.google.com/gsi/client"]
    assert policy["frame-src"] == ["https://accounts.google.com/gsi/"]
