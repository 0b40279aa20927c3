// A real terminal, with a program of the host as its session's leader.
import * as fs from "node:fs";
import { close, setNonBlocking } from "../../lib/sys/descriptors.ts";
import { openPty } from "../../lib/sys/pty.ts";
import { syscall, trySyscall } from "../../lib/sys/syscall.ts";
import { until } from "../support/child.ts";

const TCGETS = 0x5401;
const TIOCSWINSZ = 0x5414;

export class Terminal {
  #pty = openPty();
  #shown = "";

  constructor(host, argv, options) {
    const path = fs.readlinkSync(`/proc/self/fd/${this.#pty.slave}`);
    fs.chownSync(path, host.caller.owner.uid, -1);
    setNonBlocking(this.#pty.master);
    this.resize(30, 100);
    this.originalModes = this.modes;
    // The first terminal that a session's leader opens becomes its controlling one.
    this.program = host.start(["sh", "-c", 'exec "$@" <>"$0" >&0 2>&0', path, ...argv], options);
  }

  get modes() {
    const termios = Buffer.alloc(64);
    syscall("ioctl", this.#pty.slave, TCGETS, termios);
    return termios.toString("hex");
  }

  get shown() {
    const bytes = Buffer.alloc(4096);
    const readMore = () => trySyscall("read", this.#pty.master, bytes, bytes.length);
    for (let size = readMore(); size > 0; size = readMore()) this.#shown += bytes.toString("latin1", 0, size);
    return this.#shown;
  }

  shows(text) {
    return until(
      () => this.shown.includes(text),
      () => `${JSON.stringify(text)} in ${JSON.stringify(this.shown)}`,
    );
  }

  type(text) {
    fs.writeSync(this.#pty.master, text);
  }

  resize(rows, columns) {
    syscall("ioctl", this.#pty.master, TIOCSWINSZ, new Uint8Array(Uint16Array.of(rows, columns, 0, 0).buffer));
  }

  hangUp() {
    close(this.#pty.master);
    this.#pty = { ...this.#pty, master: -1 };
  }

  [Symbol.dispose]() {
    for (const fd of Object.values(this.#pty)) close(fd);
  }
}
