"""Plays a user at a terminal."""
import fcntl
import os
import re
import select
import signal
import struct
import termios
import time

PATIENCE_SECONDS = 60
LAUNCH = "vessel launch --socket=$SOCKET"


def until(check):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not check():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def state_of(pid):
    with open(f"/proc/{pid}/stat") as stat:
        return stat.read().rsplit(") ", 1)[1][0]


class Terminal:
    def __init__(self):
        self.master, self.slave = os.openpty()
        self.unread = ""
        self.resize(30, 100)
        self.first_modes = termios.tcgetattr(self.slave)

    def start(self, script, pass_fd=None):
        """Runs the script in a session that has this terminal."""
        self.pid = os.fork()
        if self.pid == 0:
            if pass_fd is not None:
                os.set_inheritable(pass_fd, True)
            os.login_tty(self.slave)
            os.execvp("bash", ["bash", "-c", script])
        return self

    def shell(self):
        self.start("PS1='prompt> ' exec bash --norc --noediting -ib").expect("prompt> ")
        return self

    def resize(self, rows, columns):
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))

    def type(self, text):
        os.write(self.master, text.encode())

    def expect(self, pattern):
        """Gives the first group of the match, or all of it, and forgets the screen up to there."""
        while not (match := re.search(pattern, self.unread)):
            assert select.select([self.master], [], [], PATIENCE_SECONDS)[0], f"no {pattern!r} in {self.unread!r}"
            self.unread += os.read(self.master, 65536).decode()
        self.unread = self.unread[match.end() :]
        return match.group(1 if match.groups() else 0)

    def is_raw(self):
        return not termios.tcgetattr(self.slave)[3] & termios.ICANON

    def is_restored(self):
        return termios.tcgetattr(self.slave) == self.first_modes

    def wait(self):
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
