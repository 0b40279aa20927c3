// What a user without subordinate ids is told, and what works all the same.
import { expect } from "bun:test";
import * as needs from "../support/needs.ts";
import { hostTest, SINGLE_ID, SUBORDINATE_IDS } from "./host.ts";

const USERMOD = "usermod --add-subuids 265536-331071 --add-subgids 265536-331071 player";
const INSTALL_FROM_REPOSITORY = `set -e; mkdir -p /srv/p/DEBIAN; cd /srv; echo installed >p/note
  printf 'Package: p\\nVersion: 1\\nArchitecture: all\\nMaintainer: m\\nDescription: d\\n' >p/DEBIAN/control
  dpkg-deb --root-owner-group --build p p.deb >/dev/null
  { cat p/DEBIAN/control; echo Filename: p.deb; stat -c 'Size: %s' p.deb; echo SHA256: $(sha256sum <p.deb | cut -c-64); } >Packages
  echo 'deb [trusted=yes] copy:/srv ./' >/etc/apt/sources.list
  apt-get -qq update; apt-get -qq install p >/dev/null; cat /note`;

function grantToOthers(host) {
  for (const path of ["/etc/subuid", "/etc/subgid"]) host.put(path, "other:200000:65536\n");
}

async function diagnose(host, path = host.env.PATH) {
  const { stdout, stderr } = await host.run(["env", `PATH=${path}`, "vessel", "doctor", "--json"]);
  expect(stderr).toBe("");
  const findings = JSON.parse(stdout);
  return Object.fromEntries(findings.map((finding) => [finding.topic, finding]));
}

hostTest(
  SINGLE_ID,
  "apt installs a package, and says which ones it cannot",
  async (host) => {
    const flags = ["-xD", host.bookworm, "--private-network"];
    const { status, stdout, stderr } = await host.inside(flags, INSTALL_FROM_REPOSITORY);
    expect({ status, stdout, stderr }).toMatchObject({ status: 0, stdout: "installed\n" });
    expect(stderr).toContain("This machine has a single id");
    expect((await host.inside([...flags, "-EAPT_CONFIG="], INSTALL_FROM_REPOSITORY)).stderr).toContain("setgroups");
  },
  { needs: [needs.tree(needs.BOOKWORM)] },
);

hostTest(
  SINGLE_ID,
  "a shell and a failed command get the reason, and the command that gives a free range",
  async (host) => {
    grantToOthers(host);
    const messages = async (...words) => (await host.spawn(["-D", host.tree, ...words])).stderr;
    expect(await messages("busybox", "chown", "1", "/mnt")).toContain(USERMOD);
    host.write(`${host.tree}/root/.profile`, "exit\n");
    expect(await messages()).toContain(USERMOD);
    for (const words of [["true"], ["-q", "busybox", "false"]])
      expect(await messages(...words)).not.toContain("single");
  },
  { needs: [needs.root] },
);

hostTest(
  SUBORDINATE_IDS,
  "doctor checks the ids, newuidmap, the tun device and the network's program",
  async (host) => {
    await host.administer("mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200");
    const sound = await diagnose(host);
    expect(sound["Subordinate ids"]).toMatchObject({ status: "ok", detail: "you have 65536" });
    for (const topic of ["newuidmap", "/dev/net/tun", "Machine networks"]) expect(sound[topic].status).toBe("ok");

    await host.administer("chmod 600 /dev/net/tun; mount --bind /bin/false $(command -v newuidmap)");
    const broken = await diagnose(host, host.path("bin"));
    const remedies = { newuidmap: '"uidmap"', "/dev/net/tun": "chmod 666", "Machine networks": '"passt"' };
    for (const [topic, remedy] of Object.entries(remedies))
      expect(broken[topic]).toMatchObject({ status: "warning", remedy: expect.stringContaining(remedy) });

    grantToOthers(host);
    expect((await diagnose(host))["Subordinate ids"].remedy).toContain(USERMOD);
  },
  { needs: [needs.program("pasta")] },
);
