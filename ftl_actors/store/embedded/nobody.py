"""Run a command as `nobody`, for root: Postgres will not run as root.

The command keeps one capability, that of passing file permissions. So it reaches a data folder or
a virtual environment under `/root` while those folders stay closed to every other process, those
of `nobody` included. Run as a script, it needs only the standard library.
"""

import ctypes
import os
import pwd
import sys

PR_SET_SECUREBITS = 28
PR_CAP_AMBIENT = 47
PR_CAP_AMBIENT_RAISE = 2
SECBIT_NO_SETUID_FIXUP = 1 << 2
CAP_DAC_OVERRIDE = 1
CAPABILITY_VERSION = 0x20080522


def become_nobody() -> None:
    libc = ctypes.CDLL(None, use_errno=True)

    def check(result: int) -> None:
        if result != 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

    def prctl(option: int, first: int, second: int = 0) -> None:
        check(libc.prctl(option, *map(ctypes.c_ulong, (first, second, 0, 0))))

    nobody = pwd.getpwnam("nobody")
    prctl(PR_SET_SECUREBITS, SECBIT_NO_SETUID_FIXUP)
    os.setgroups([])
    os.setgid(nobody.pw_gid)
    os.setuid(nobody.pw_uid)
    header = (ctypes.c_uint32 * 2)(CAPABILITY_VERSION, 0)
    effective = permitted = inheritable = 1 << CAP_DAC_OVERRIDE
    check(libc.capset(header, (ctypes.c_uint32 * 6)(effective, permitted, inheritable)))
    prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_DAC_OVERRIDE)


if __name__ == "__main__":
    try:
        become_nobody()
    except (OSError, KeyError, AttributeError) as error:
        sys.exit(f"root cannot hand it to `nobody` here ({error}); run ftl as an ordinary user")
    os.execv(sys.argv[1], sys.argv[1:])
