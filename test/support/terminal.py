"""terminal.py [--stalled] [--stderr] PROGRAM [ARGUMENT...]

Runs a program in the foreground of a new pseudo-terminal, and ends the way it did. Our stdin is the keyboard and our
stdout the screen, which shows exactly the bytes that the program wrote. Its stderr stays ours unless --stderr is given.
With --stalled, nothing is taken from the terminal until the program has ended.
"""

import fcntl
import os
import select
import signal
import sys
import termios


def open_terminal() -> tuple[int, int]:
    master, slave = os.openpty()
    modes = termios.tcgetattr(slave)
    modes[1] &= ~termios.OPOST
    # With NOFLSH, Ctrl+C throws away nothing that was written.
    modes[3] = modes[3] & ~termios.ECHO | termios.NOFLSH
    termios.tcsetattr(slave, termios.TCSANOW, modes)
    return master, slave


def launch(command: list[str], slave: int, streams: range) -> int:
    pid = os.fork()
    if pid == 0:
        os.setsid()
        fcntl.ioctl(slave, termios.TIOCSCTTY, 0)
        for fd in streams:
            os.dup2(slave, fd)
        os.execvp(command[0], command)
    return pid


def show(master: int) -> bool:
    try:
        sys.stdout.buffer.write(os.read(master, 65536))
    except OSError:
        return False
    sys.stdout.buffer.flush()
    return True


def relay(master: int, pid: int, ended: int, stalled: bool) -> int:
    sources = [0, ended] if stalled else [0, ended, master]
    while True:
        found, status = os.waitpid(pid, os.WNOHANG)
        if found:
            return status
        ready = select.select(sources, [], [])[0]
        if ended in ready:
            os.read(ended, 64)
        if master in ready:
            show(master)
        if 0 in ready:
            keys = os.read(0, 1024)
            if keys:
                os.write(master, keys)
            else:
                sources.remove(0)


def main() -> None:
    command = sys.argv[1:]
    options = []
    while command[0].startswith("--"):
        options.append(command.pop(0))
    ended, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    master, slave = open_terminal()
    pid = launch(command, slave, range(3 if "--stderr" in options else 2))
    code = os.waitstatus_to_exitcode(relay(master, pid, ended, "--stalled" in options))
    os.close(slave)
    while show(master):
        pass
    if code < 0:
        signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    sys.exit(code)


main()
