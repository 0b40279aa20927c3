// Small trees that are made from this computer's own files, for a run without the Debian trees of .ci/trees.
import * as fs from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { SYSTEM_PATH } from "./player.ts";

export const PROGRAMS =
  `sh bash env cat ls sleep true false readlink realpath stat touch mkdir rmdir rm cp mv ln chmod chown
  grep sed awk sort uniq cut tr id dirname basename printenv printf echo test head tail tee wc find xargs seq cmp date
  mktemp uname hostname kill timeout tty stty setsid flock mount umount findmnt unshare setpriv ps perl tar gzip
  getent getconf locale localedef iconv ldd ldconfig xterm sensible-browser vulkaninfo vkcube glxinfo`.split(/\s+/);
/** Vessel or a game may load these, though none of those programs is linked to them. */
const MORE_LIBRARIES = ["libdl.so.2", "libm.so.6", "libpthread.so.0", "librt.so.1", "libvulkan.so.1"];
/** The directories that a program cannot do without. A relative path is beside the libraries. */
const DATA = { perl: "perl-base", xterm: "/etc/fonts" };
const DIRECTORIES = `dev etc home mnt proc root run sys tmp var/lib var/log var/tmp
  usr/bin usr/sbin usr/lib usr/lib64 usr/share`.split(/\s+/);
const MERGED_INTO_USR = ["bin", "sbin", "lib", "lib64"];
const FILES = {
  "usr/lib/os-release": 'ID=debian\nPRETTY_NAME="Stand-in"\nVERSION_ID="0"\nVERSION_CODENAME=stand-in\n',
  "etc/debian_version": "stand-in\n",
  "etc/passwd":
    "root:x:0:0:root:/root:/bin/bash\ndaemon:x:1:1:daemon:/usr/sbin:/bin/false\ngames:x:5:60:games:/usr/games:/bin/false\n",
  "etc/group": "root:x:0:\ndaemon:x:1:\ngames:x:60:\n",
  "etc/nsswitch.conf": "passwd: files\ngroup: files\nhosts: files dns\n",
  "etc/ld.so.conf": "include /etc/ld.so.conf.d/*.conf\n",
};

function output(argv) {
  return Bun.spawnSync(argv, { env: { PATH: SYSTEM_PATH } }).stdout.toString();
}

function copyFile(source, target) {
  fs.mkdirSync(dirname(target), { recursive: true });
  fs.writeFileSync(target, fs.readFileSync(source), { mode: 0o755 });
}

/** A library keeps its file's name and the link from its soname, as versions are compared by those names. */
function copyLibrary(root, path) {
  const real = fs.realpathSync(path);
  if (!fs.existsSync(join(root, real))) copyFile(real, join(root, real));
  if (fs.existsSync(join(root, path))) return;
  fs.mkdirSync(dirname(join(root, path)), { recursive: true });
  const directory = fs.realpathSync(dirname(join(root, path)));
  fs.symlinkSync(relative(directory, fs.realpathSync(join(root, real))), join(root, path));
}

/** A system with glibc, and by default a shell and the usual tools. It serves as a game's runtime and as a machine. */
export function makeSystem(root, names = PROGRAMS) {
  for (const name of DIRECTORIES) fs.mkdirSync(join(root, name), { recursive: true });
  for (const name of MERGED_INTO_USR) fs.symlinkSync(`usr/${name}`, join(root, name));
  for (const [path, content] of Object.entries(FILES)) fs.writeFileSync(join(root, path), content);
  fs.symlinkSync("../usr/lib/os-release", join(root, "etc/os-release"));

  const programs = names.map((name) => Bun.which(name, { PATH: SYSTEM_PATH })).filter(Boolean);
  for (const path of programs) {
    copyFile(path, join(root, path.endsWith("/ldconfig") ? "usr/sbin" : "usr/bin", basename(path)));
  }
  const libraries = new Set(output(["ldd", ...programs]).match(/\/\S+(?= \(0x)/g));
  const libc = [...libraries].find((path) => path.endsWith("/libc.so.6"));
  const besideLibc = (name) => resolve(fs.realpathSync(dirname(libc)), name);
  for (const path of [...libraries, ...MORE_LIBRARIES.map(besideLibc).filter(fs.existsSync)]) copyLibrary(root, path);
  const data = names.flatMap((name) => DATA[name] ?? []).map(besideLibc);
  for (const path of data.filter(fs.existsSync)) output(["cp", "-RL", "--parents", path, root]);

  const directories = new Set([...libraries].map((path) => `${dirname(path)}\n`));
  fs.mkdirSync(join(root, "etc/ld.so.conf.d"));
  fs.writeFileSync(join(root, "etc/ld.so.conf.d/libraries.conf"), [...directories].join(""));
  output(["ldconfig", "-X", "-r", root]);
}

/** The root of a computer, on which the real /usr is to be mounted. */
function makeDesktop(root) {
  for (const name of [...DIRECTORIES, "var/cache"]) fs.mkdirSync(join(root, name), { recursive: true });
  for (const name of MERGED_INTO_USR) fs.symlinkSync(`usr/${name}`, join(root, name));
  fs.symlinkSync("/run", join(root, "var/run"));
}

/** Gives a new directory with the trees "system" and "desktop". Like the real ones, it is outside /tmp and all homes. */
export function makeStandInTrees() {
  const directory = fs.realpathSync(fs.mkdtempSync("/var/tmp/vessel-test-trees-"));
  fs.chmodSync(directory, 0o755);
  makeSystem(join(directory, "system"));
  makeDesktop(join(directory, "desktop"));
  return directory;
}
