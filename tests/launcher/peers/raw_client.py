"""A client that puts its own bytes on the launcher's socket. GLib lays out the messages that are valid."""
import random
import socket
import struct

from glib_client import *

AUTH = b"\0AUTH EXTERNAL " + str(os.geteuid()).encode().hex().encode() + b"\r\n"


def message(member, arguments=None, interface=INTERFACE, big_endian=False):
    call = Gio.DBusMessage.new_method_call(None, PATH, interface, member)
    call.set_serial(1)
    if arguments is not None:
        call.set_body(arguments)
    if big_endian:
        call.set_byte_order(Gio.DBusMessageByteOrder.BIG_ENDIAN)
    return call.to_blob(0)


class Raw:
    def __init__(self, authenticate=True):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(os.environ["SOCKET"])
        self.input = self.socket.makefile("rb")
        if authenticate:
            assert self.ask(AUTH).startswith("OK ")
            assert self.ask(b"NEGOTIATE_UNIX_FD\r\n") == "AGREE_UNIX_FD"
            self.send(b"BEGIN\r\n")

    def send(self, data, fds=()):
        try:
            socket.send_fds(self.socket, [data], fds) if fds else self.socket.sendall(data)
        except ConnectionError:
            pass

    def ask(self, line):
        self.send(line)
        return self.input.readline().decode().strip()

    def receive(self):
        start = self.input.read(16)
        whole = start + self.input.read(Gio.DBusMessage.bytes_needed(start) - len(start))
        return Gio.DBusMessage.new_from_blob(whole, 0)

    def rest(self):
        """All that the launcher sends until it hangs up."""
        try:
            return self.input.read()
        except ConnectionError:
            return b""

    def close(self):
        self.input.close()
        self.socket.close()
