"""The RSA key that signs this server's tokens."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from ftl_actors.refusals import UsageError

KEY_BITS = 2048
KEY_FILE = "signing-key.pem"


def parse_key(pem: str, source: str) -> rsa.RSAPrivateKey:
    """Read a private key, or raise a `UsageError` that names `source`."""
    # Many hosts keep a setting on one line, with its line breaks spelt out.
    text = pem.replace("\\n", "\n").strip().strip("\"'")
    try:
        key = serialization.load_pem_private_key(text.encode(), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise UsageError(f"{source} is not an unencrypted private key in PEM form") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.key_size < KEY_BITS:
        raise UsageError(f"{source} must be an RSA key of at least {KEY_BITS} bits")
    return key


def key_in(folder: Path) -> rsa.RSAPrivateKey:
    """The folder's key, made on first use. Processes that race all get the same one."""
    path = folder / KEY_FILE
    try:
        if not path.exists():
            _write_new_key(path)
        return parse_key(path.read_text(errors="replace"), str(path))
    except OSError as error:
        raise UsageError(f"cannot keep the signing key in {path}: {error.strerror}") from None


def _write_new_key(path: Path) -> None:
    pem = rsa.generate_private_key(public_exponent=65537, key_size=KEY_BITS).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.NoEncryption(),
    )
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent) as draft:
        draft.write(pem)
        draft.flush()
        os.fsync(draft.fileno())
        # A link, unlike a rename, never replaces the key of a process that got there first.
        with suppress(FileExistsError):
            os.link(draft.name, path)
