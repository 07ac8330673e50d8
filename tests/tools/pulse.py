"""pulse.py FILE [SECONDS]: stands in for the sync daemon, by showing its pulse on a status file.

With SECONDS, the pulse is that old. See lib/cache/pulse.h.
"""
import fcntl
import struct
import sys
import time


def lock(file, kind, start, length):
    fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", kind, 0, start, length, 0))


with open(sys.argv[1], "r+b") as status:
    lock(status, fcntl.F_WRLCK, 0, 0)
    while True:
        lock(status, fcntl.F_UNLCK, 1, 1 + int(time.monotonic()) - int((sys.argv[2:] or [0])[0]))
        print("ready", flush=True)
        time.sleep(0.5)
