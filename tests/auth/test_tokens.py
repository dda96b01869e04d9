import stat
from concurrent.futures import ThreadPoolExecutor

import jwt
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from ftl_actors.auth import tokens as tokens_module
from ftl_actors.auth.signing_key import KEY_FILE, key_in
from ftl_actors.auth.tokens import ACCESS_SECONDS, REJOIN_SECONDS, Identity, Tokens
from ftl_actors.process.settings import Secret, Settings
from ftl_actors.refusals import Refusal, UsageError

KEY = rsa.generate_private_key(65537, 2048)
FAN = Identity("fan")


class Clock:
    now = 1_800_000_000

    def __call__(self):
        return self.now


def pem(key):
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ).decode()


def assert_refused(verify, token):
    with pytest.raises(Refusal) as caught:
        verify(token)
    assert caught.value.code == "unauthorized"


def test_a_token_carries_its_user_and_role():
    tokens = Tokens(KEY, "main")
    admin = Identity("boss", is_admin=True, login="phone")
    assert tokens.verify_access(tokens.issue_access(FAN)) == FAN
    assert tokens.verify_socket(tokens.issue_socket(admin)) == admin


def test_a_token_is_good_for_one_purpose_in_one_league():
    tokens = Tokens(KEY, "main")
    access = tokens.issue_access(FAN)
    tokens.verify_access(access)
    assert_refused(tokens.verify_socket, access)
    assert_refused(tokens.verify_access, tokens.issue_socket(FAN))
    assert_refused(Tokens(KEY, "other").verify_access, access)


def test_a_rejoin_token_is_good_only_for_rejoining_this_league_and_cannot_be_changed():
    tokens, fan = Tokens(KEY, "main"), Identity("fan", login="phone")
    rejoin = tokens.issue_rejoin(fan)
    assert Tokens(KEY, "main").verify_rejoin(rejoin) == fan
    for verify in (
        tokens.verify_access,
        tokens.verify_socket,
        Tokens(KEY, "other").verify_rejoin,
        Tokens(rsa.generate_private_key(65537, 2048), "main").verify_rejoin,
    ):
        assert_refused(verify, rejoin)
    others_claims = tokens.issue_rejoin(Identity("boss", login="phone")).partition(".")[0]
    swapped = f"{others_claims}.{rejoin.partition('.')[2]}"
    for wrong in (tokens.issue_access(fan), swapped, rejoin[:-1], rejoin + "é", "\ud800", "", "."):
        assert_refused(tokens.verify_rejoin, wrong)


@pytest.mark.parametrize(
    ("kind", "seconds"), [("access", ACCESS_SECONDS), ("socket", 60), ("rejoin", REJOIN_SECONDS)]
)
def test_a_token_expires_even_after_it_was_accepted(kind, seconds):
    clock = Clock()
    tokens = Tokens(KEY, "main", clock)
    token, verify = getattr(tokens, f"issue_{kind}")(FAN), getattr(tokens, f"verify_{kind}")
    clock.now += seconds - 1
    assert verify(token) == FAN
    clock.now += 1
    assert_refused(verify, token)


def test_only_our_own_signature_passes():
    tokens = Tokens(KEY, "main")
    claims = jwt.decode(tokens.issue_access(FAN), options={"verify_signature": False})
    stranger = Tokens(rsa.generate_private_key(65537, 2048), "main")
    for token in (stranger.issue_access(FAN), jwt.encode(claims, None, "none"), "", "é.é.é"):
        assert_refused(tokens.verify_access, token)


def test_a_signature_is_checked_once_until_newer_tokens_push_it_out(monkeypatch):
    checks = []
    decode = jwt.decode
    monkeypatch.setattr(jwt, "decode", lambda *a, **k: checks.append(a) or decode(*a, **k))
    monkeypatch.setattr(tokens_module, "REMEMBERED_TOKENS", 2)
    tokens = Tokens(KEY, "main")
    first, second, third = (tokens.issue_access(Identity(name)) for name in "abc")
    for token in (first, first, second, first):
        tokens.verify_access(token)
    assert len(checks) == 2
    tokens.verify_access(third)
    tokens.verify_access(first)
    assert len(checks) == 4


def test_racing_processes_agree_on_one_private_key_file(tmp_path):
    folder = tmp_path / "data"
    with ThreadPoolExecutor(4) as pool:
        keys = set(pool.map(lambda _: pem(key_in(folder)), range(4)))
    assert len(keys) == 1
    assert [path.name for path in folder.iterdir()] == [KEY_FILE]
    assert stat.S_IMODE((folder / KEY_FILE).stat().st_mode) == 0o600


@pytest.mark.parametrize("line_break", ["\n", "\r\n", "\\n"])
def test_a_configured_key_is_read_however_its_lines_are_broken(tmp_path, line_break):
    settings = Settings(
        data_dir=tmp_path, jwt_private_key=Secret(pem(KEY).replace("\n", line_break))
    )
    assert Tokens.load(settings).verify_access(Tokens(KEY, "main").issue_access(FAN)) == FAN
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "hunter2",
        pem(rsa.generate_private_key(65537, 1024)),
        pem(ec.generate_private_key(ec.SECP256R1())),
    ],
    ids=["not a key", "too short", "not RSA"],
)
def test_an_unfit_key_is_a_usage_error_that_names_the_setting(text):
    with pytest.raises(UsageError, match="FTL_JWT_PRIVATE_KEY"):
        Tokens.load(Settings(jwt_private_key=Secret(text)))
