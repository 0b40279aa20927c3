"""A client of the launcher, on GLib's implementation of D-Bus."""
import os
import signal

from gi.repository import Gio, GLib

PATH = "/com/steampowered/PressureVessel/Launcher1"
INTERFACE = "com.steampowered.PressureVessel.Launcher1"
Variant = GLib.Variant


def byte_string(text):
    return Variant.new_from_bytes(GLib.VariantType("ay"), GLib.Bytes(os.fsencode(text) + b"\0"), True)


def launch_arguments(argv, cwd="", fds=None, env=None, flags=0, options=None):
    words = Variant.new_array(GLib.VariantType("ay"), [byte_string(word) for word in argv])
    rest = [Variant("a{uh}", fds or {}), Variant("a{ss}", env or {}), Variant("u", flags), Variant("a{sv}", options or {})]
    return Variant.new_tuple(byte_string(cwd), words, *rest)


def error_of(action):
    """The last part of the name of the D-Bus error that the action ends in."""
    try:
        action()
    except GLib.Error as error:
        return (Gio.DBusError.get_remote_error(error) or error.message).rsplit(".", 1)[-1]


class Client:
    def __init__(self, name=None):
        flags = Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT
        if name:
            flags |= Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION
        address = os.environ["DBUS_SESSION_BUS_ADDRESS"] if name else "unix:path=" + os.environ["SOCKET"]
        self.name = name
        self.exits = {}
        self.connection = Gio.DBusConnection.new_for_address_sync(address, flags, None, None)
        self.connection.signal_subscribe(None, INTERFACE, "ProcessExited", PATH, None, 0, self._on_exit)

    def _on_exit(self, *details):
        pid, status = details[-1].unpack()
        self.exits[pid] = status

    def call(self, member, arguments=None, sent=(), interface=INTERFACE, path=PATH):
        fd_list = Gio.UnixFDList()
        for fd in sent:
            fd_list.append(fd)
        reply, _ = self.connection.call_with_unix_fd_list_sync(
            self.name, path, interface, member, arguments, None, 0, GLib.MAXINT, fd_list, None
        )
        return reply.unpack()

    def launch(self, argv, sent=(), **request):
        return self.call("Launch", launch_arguments(argv, **request), sent)[0]

    def send_signal(self, pid, number, to_group=False):
        self.call("SendSignal", Variant("(uub)", (pid, number, to_group)))

    def wait(self, pid):
        while pid not in self.exits:
            GLib.MainContext.default().iteration(True)
        return self.exits.pop(pid)

    def catch_up(self):
        """Handles every signal that was sent before now."""
        self.call("Ping", interface="org.freedesktop.DBus.Peer")
        while GLib.MainContext.default().iteration(False):
            pass

    def start(self, argv, **request):
        """Gives the pid and the command's standard output."""
        reader, writer = os.pipe()
        pid = self.launch(argv, sent=[writer], fds={1: 0}, **request)
        os.close(writer)
        return pid, os.fdopen(reader)

    def output(self, argv, **request):
        pid, output = self.start(argv, **request)
        with output:
            text = output.read()
        self.wait(pid)
        return text
