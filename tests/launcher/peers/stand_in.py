"""Valve's launcher or one of Flatpak's services, on GLib. It prints each request as a line of JSON.

Usage: stand_in.py SOCKET|BUS_NAME [VERSION [SUPPORTS]]
In the environment, STATUS is a wait status to report in place of the true one, and MUTE withholds every reply.
"""
import json
import os
import sys

from gi.repository import Gio, GLib

LAUNCHER = ("com.steampowered.PressureVessel.Launcher1", "Launch", "SendSignal", "ProcessExited")
SERVICES = {
    "org.freedesktop.Flatpak": ("org.freedesktop.Flatpak.Development", "HostCommand", "HostCommandSignal", "HostCommandExited"),
    "org.freedesktop.portal.Flatpak": ("org.freedesktop.portal.Flatpak", "Spawn", "SpawnSignal", "SpawnExited"),
}
place, *numbers = sys.argv[1:]
properties = dict(zip(["version", "supports"], map(int, numbers)))
interface, launch_member, signal_member, exited_member = SERVICES.get(place, LAUNCHER)
path = "/" + interface.replace(".", "/")
kept = []


def describe():
    def method(name, types, results=""):
        return f"<method name='{name}'>" + "".join(f"<arg type='{each}'/>" for each in types) + results + "</method>"

    types = ["ay", "aay", "a{uh}", "a{ss}", "u"] + ([] if launch_member == "HostCommand" else ["a{sv}"])
    members = [method(launch_member, types, "<arg type='u' direction='out'/>"), method(signal_member, "uub")]
    members += [method("Terminate", "")] + [f"<property name='{name}' type='u' access='read'/>" for name in properties]
    xml = f"<node><interface name='{interface}'>{''.join(members)}</interface></node>"
    return Gio.DBusNodeInfo.new_for_xml(xml).interfaces[0]


def record(**request):
    print(json.dumps(request), flush=True)


def text_of(byte_string):
    assert byte_string[-1] == 0
    return os.fsdecode(bytes(byte_string[:-1]))


def start(cwd, argv, fds, environment):
    launcher = Gio.SubprocessLauncher()
    launcher.set_cwd(cwd or ".")
    launcher.set_environ([f"{name}={value}" for name, value in environment.items()])
    standard = [launcher.take_stdin_fd, launcher.take_stdout_fd, launcher.take_stderr_fd]
    for number, fd in fds.items():
        standard[number](fd) if number < 3 else launcher.take_fd(fd, number)
    process = launcher.spawnv(["/usr/bin/setsid", *argv])
    launcher.close()
    return process


def launch(connection, sender, invocation, cwd, argv, fds, env, flags, options=None):
    received = invocation.get_message().get_unix_fd_list().steal_fds()
    cwd, argv = text_of(cwd), [text_of(word) for word in argv]
    for key in {"app-fd", "usr-fd"} & set(options or {}):
        options[key] = os.readlink(f"/proc/self/fd/{received[options[key]]}")
    record(member=launch_member, cwd=cwd, argv=argv, fds=sorted(fds), env=env, flags=flags, options=options)
    if "MUTE" in os.environ:
        return kept.append(invocation)
    environment = {**({} if flags & 1 else os.environ), **env}
    for name in (options or {}).get("unset-env", []):
        environment.pop(name, None)
    process = start(cwd, argv, {number: received[index] for number, index in fds.items()}, environment)
    pid = int(process.get_identifier() or 1)

    def on_end(*_):
        status = int(os.environ.get("STATUS", process.get_status()))
        connection.emit_signal(sender, path, interface, exited_member, GLib.Variant("(uu)", (pid, status)))

    process.wait_async(None, on_end)
    invocation.return_value(GLib.Variant("(u)", (pid,)))


def on_call(connection, sender, _path, _interface, member, arguments, invocation):
    if member == launch_member:
        return launch(connection, sender, invocation, *arguments.unpack())
    record(member=member, arguments=arguments.unpack()[1:])
    if member == signal_member:
        pid, number, to_group = arguments.unpack()
        os.kill(-pid if to_group else pid, number)
    invocation.return_value(None)


def export(connection):
    kept.append(connection)
    connection.register_object(path, describe(), on_call, lambda *asked: GLib.Variant("u", properties[asked[-1]]), None)
    return True


if place.startswith("/"):
    server = Gio.DBusServer.new_sync("unix:path=" + place, 0, Gio.dbus_generate_guid(), None, None)
    server.connect("new-connection", lambda _, connection: export(connection))
    server.start()
    record(ready=True)
else:
    Gio.bus_own_name(Gio.BusType.SESSION, place, 0, lambda bus, _: export(bus), lambda *_: record(ready=True), None)
GLib.MainLoop().run()
