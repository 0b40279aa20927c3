"""Plays two services on the bus at argv[1]: systemd, and the launcher of the accessibility bus at argv[2]."""
import sys

from gi.repository import Gio, GLib

INTERFACES = Gio.DBusNodeInfo.new_for_xml("""<node>
  <interface name="org.a11y.Bus"><method name="GetAddress"><arg type="s" direction="out"/></method></interface>
  <interface name="org.freedesktop.systemd1.Manager"><method name="StartTransientUnit">
    <arg type="s"/><arg type="s"/><arg type="a(sv)"/><arg type="a(sa(sv))"/><arg type="o" direction="out"/>
  </method></interface>
</node>""").interfaces


def answer(bus, _sender, path, interface, method, arguments, call):
    if method == "GetAddress":
        call.return_value(GLib.Variant("(s)", ("unix:path=" + sys.argv[2],)))
        return
    print(arguments[0], dict(arguments[2])["PIDs"])
    call.return_value(GLib.Variant("(o)", ("/job/1",)))
    bus.emit_signal(None, path, interface, "JobRemoved", GLib.Variant("(uoss)", (1, "/job/1", arguments[0], "done")))


flags = Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION
bus = Gio.DBusConnection.new_for_address_sync(sys.argv[1], flags)
daemon = ("org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus")
for name, interface in zip(["org.a11y.Bus", "org.freedesktop.systemd1"], INTERFACES):
    bus.register_object("/" + name.lower().replace(".", "/"), interface, answer)
    bus.call_sync(*daemon, "RequestName", GLib.Variant("(su)", (name, 0)), None, 0, -1)
print("ready")
GLib.MainLoop().run()
