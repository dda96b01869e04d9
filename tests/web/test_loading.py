"""What loading the page asks of the server, and how the page comes back when it is refused."""

import http.client
import shutil
import sys
import threading
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from ftl_actors.process.page_release import BUILT_DIR, page_release
from tests.support.processes import Deployment

PAGE, WORKER = (f"/web/{next(BUILT_DIR.glob(f'{name}-*')).name}" for name in ("page", "service"))
WORKER_IS_READY = "navigator.serviceWorker.ready.then(() => {})"
#: Notes each wait that the page asks for, and cuts it short.
NOTE_WAITS = """
const wait = setTimeout;
Math.random = () => 0.5;
window.setTimeout = (task, ms) => {
  sessionStorage.waits = `${sessionStorage.waits ?? ""} ${ms}`;
  return wait(task, 50);
};
"""


class Proxy(ThreadingHTTPServer):
    """It sees what really leaves the browser. Playwright's own routing turns the cache off."""

    def __init__(self, server):
        super().__init__(("127.0.0.1", 0), Relay)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.upstream = server
        #: For a path, the statuses of its next replies. None drops the connection.
        self.faults = {}
        self.seen = []

    def take_files(self):
        """The paths and statuses since the last call, but for the API's."""
        seen, self.seen = self.seen, []
        return [(path, status) for path, status in seen if not path.startswith("/api/")]


class Relay(BaseHTTPRequestHandler):
    # Chromium ignores the ETag of an older reply.
    protocol_version = "HTTP/1.1"

    def relay(self):
        proxy, self.close_connection = self.server, True
        if faults := proxy.faults.get(self.path):
            return (status := faults.pop(0)) and self.send_error(status)
        sent = self.rfile.read(int(self.headers.get("content-length", 0)))
        address = proxy.upstream.url.removeprefix("http://")
        with closing(http.client.HTTPConnection(address)) as upstream, suppress(ConnectionError):
            upstream.request(self.command, self.path, sent, dict(self.headers))
            reply = upstream.getresponse()
            proxy.seen.append((self.path, reply.status))
            self.send_response_only(reply.status)
            for name, value in reply.getheaders():
                self.send_header(name, value)
            self.send_header("connection", "close")
            self.end_headers()
            self.wfile.write(reply.read())
        return None

    do_GET = do_POST = relay

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy(server):
    with Proxy(server) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        yield proxy
        proxy.shutdown()


def arrive(visit, proxy):
    """Someone who has the page open, with its worker installed."""
    fan = visit(proxy.url, service_workers="allow")
    expect(fan.field("Your name")).to_be_visible()
    fan.page.evaluate(WORKER_IS_READY)
    return fan


def come_back(fan, proxy):
    fan.page.goto("about:blank")
    fan.page.goto(proxy.url)
    expect(fan.field("Your name")).to_be_visible()


def test_a_first_load_takes_one_script_and_a_return_only_revalidates(visit, proxy):
    fan = arrive(visit, proxy)
    expect(fan.page.locator("#boot")).to_have_count(0)
    # Only a whole browser reads the manifest and its icons, and the headless shell does not.
    files = [each for each in proxy.take_files() if not each[0].endswith(("manifest", ".png"))]
    assert files == [("/", 200), (PAGE, 200), (WORKER, 200)]

    come_back(fan, proxy)
    # The check that a browser makes by itself, a little after each visit.
    fan.page.evaluate("navigator.serviceWorker.ready.then((it) => it.update()).then(() => {})")
    assert proxy.take_files() == [("/", 304)]


def test_a_page_whose_script_is_refused_says_so_and_comes_back_ever_more_slowly(visit, proxy):
    fan = visit("about:blank")
    proxy.faults[PAGE] = [503, None, 404, 503, 503]
    fan.page.add_init_script(NOTE_WAITS)
    fan.page.add_init_script(
        "addEventListener('pagehide', () => sessionStorage.said = document.body.innerText)"
    )
    with fan.failing_requests():
        fan.page.goto(proxy.url, wait_until="commit")
        expect(fan.field("Your name")).to_be_visible()
    noted = fan.page.evaluate("({ ...sessionStorage })")
    assert "This page will try again by itself." in noted["said"]
    assert noted["waits"].split()[:5] == ["2000", "4000", "8000", "16000", "20000"]
    assert fan.page.evaluate("history.state") is None


def test_a_fan_who_has_been_before_comes_back_when_the_page_itself_is_refused(visit, proxy):
    fan = arrive(visit, proxy)
    fan.page.add_init_script(NOTE_WAITS)
    proxy.faults["/"] = [502, 503, 504]
    fan.page.goto("about:blank")
    with fan.failing_requests():
        fan.page.goto(proxy.url, wait_until="commit")
        expect(fan.field("Your name")).to_be_visible()
    assert fan.page.evaluate("sessionStorage.waits").split()[:3] == ["2000", "4000", "8000"]


def test_the_new_files_run_after_an_upgrade(visit, proxy, module_deployment, tmp_path):
    fan = arrive(visit, proxy)
    built = shutil.copytree(BUILT_DIR, tmp_path / "built")
    script = (built / PAGE.removeprefix("/web/")).rename(built / "page-NEXT.js")
    script.write_bytes(script.read_bytes() + b"window.isUpgraded = true;")
    index = (built / "index.html").read_text().replace(PAGE, f"/web/{script.name}")
    (built / "index.html").write_text(index.replace(page_release(), "next"))
    start = (
        "import pathlib, ftl_actors.process.page_release as release;"
        f"release.BUILT_DIR = pathlib.Path({str(built)!r}); import ftl_actors.__main__"
    )
    with Deployment(tmp_path, ftl=[sys.executable, "-c", start], **module_deployment.env) as new:
        proxy.upstream = new.serve()
        come_back(fan, proxy)
        assert fan.page.evaluate("window.isUpgraded")
        expect(fan.page.locator("meta[name=release]")).to_have_attribute("content", "next")
        fan.page.goto("about:blank")


def test_the_admins_screens_load_when_opened_and_can_be_tried_again(server, visit):
    admin = visit(f"{server.url}/?admin").sign_in("Organiser")
    admin.page.route("**/web/admin-*", lambda route: route.fulfill(status=503), times=1)
    with admin.failing_requests():
        admin.go("admin")
        expect(admin.page.get_by_text("screens didn\u2019t load")).to_be_visible()
    admin.tap("Try again")
    expect(admin.page.get_by_role("navigation", name="Admin")).to_be_visible()
