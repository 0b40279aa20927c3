"""Plays a service on the session bus: "chooser", the desktop's half of the portal, or "systemd"."""
import re
import subprocess
import sys

from gi.repository import Gio, GLib

SERVICES = {
    "chooser": ("org.freedesktop.impl.portal.desktop.test", "/org/freedesktop/portal/desktop", """
      <interface name="org.freedesktop.impl.portal.AppChooser"><method name="ChooseApplication">
        <arg type="o"/><arg type="s"/><arg type="s"/><arg type="as"/><arg type="a{sv}"/>
        <arg type="u" direction="out"/><arg type="a{sv}" direction="out"/>
      </method></interface>"""),
    "systemd": ("org.freedesktop.systemd1", "/org/freedesktop/systemd1", """
      <interface name="org.freedesktop.systemd1.Manager"><method name="StartTransientUnit">
        <arg type="s"/><arg type="s"/><arg type="a(sv)"/><arg type="a(sa(sv))"/><arg type="o" direction="out"/>
      </method></interface>"""),
}


def expand(word):
    """As systemd does with a command line, where no variable is set."""
    return re.sub(r"\$(\$|\{\w+\})", lambda match: "$" if match[1] == "$" else "", word)


def answer(bus, _sender, path, interface, method, arguments, call):
    if method == "ChooseApplication":
        call.return_value(GLib.Variant("(ua{sv})", (0, {"choice": GLib.Variant("s", "browser")})))
        return
    [(program, argv, _)] = dict(arguments[2])["ExecStart"]
    call.return_value(GLib.Variant("(o)", ("/job/1",)))
    result = "failed" if subprocess.call(list(map(expand, argv)), executable=program) else "done"
    bus.emit_signal(None, path, interface, "JobRemoved", GLib.Variant("(uoss)", (1, "/job/1", arguments[0], result)))


name, path, xml = SERVICES[sys.argv[1]]
bus = Gio.bus_get_sync(Gio.BusType.SESSION)
bus.register_object(path, Gio.DBusNodeInfo.new_for_xml(f"<node>{xml}</node>").interfaces[0], answer)
Gio.bus_own_name_on_connection(bus, name, 0, lambda *_: print("ready"))
GLib.MainLoop().run()
