import { expect } from "bun:test";
import * as fs from "node:fs";
import { EVERYONE, hostTest, ROOT, SINGLE_ID, SUBORDINATE_IDS } from "../machine/host.ts";
import { Terminal } from "../machine/terminal.ts";
import { program } from "../support/needs.ts";
import {
  describeTree,
  directory,
  file,
  hardLink,
  hostId,
  imported,
  machinesOf,
  makeSource,
  modeAndOwner,
  RELEASE,
  refusal,
  stored,
  TOOLS,
  treeOf,
  withoutRoot,
  writeTar,
} from "./support.ts";

const needing = (...programs) => ({ needs: [...TOOLS.needs, program(...programs)] });

hostTest(
  EVERYONE,
  "a tarball becomes the tree that it was made of, and spawn finds it",
  async (host) => {
    const source = await makeSource(host);
    await host.administer(`tar -C ${source} --xattrs -cJf small.tar.xz .`);

    const { status, stdout } = await host.vessel(["import", "small.tar.xz"]);

    expect({ status, stdout }).toEqual({
      status: 0,
      stdout: `Imported small to ${machinesOf(host).inside}/small\nTo open a shell in it: vessel spawn -M small\n`,
    });
    expect(await describeTree(host, treeOf(host, "small"))).toBe(
      await describeTree(host, source, { id: (id) => hostId(host, id) }),
    );
    expect(await host.administer(`getcap -n ${treeOf(host, "small", "usr/bin/ping")}`)).toEndWith(
      host.isRootless ? `cap_net_raw=ep [rootid=${hostId(host, 0)}]` : "cap_net_raw=ep",
    );
    const inside = await host.spawn(["-qP", "-M", "small", "busybox", "stat", "-c", "%u:%g", "/etc/shadow"]);
    expect(inside).toMatchObject({ status: 0, stdout: host.caller === SINGLE_ID ? "0:0\n" : "0:42\n" });
    expect(stored(host)).toEqual(["small"]);
    expect(modeAndOwner(machinesOf(host).path)[0]).toBe(0o700);
  },
  TOOLS,
);

hostTest(
  SUBORDINATE_IDS,
  "every compression and dialect of tar is read, from a file and from a pipe",
  async (host) => {
    const source = await makeSource(host);
    const expected = await describeTree(host, source, { id: (id) => hostId(host, id), attributes: false });
    const writers = {
      gnu: "tar --format=gnu -c .",
      gzip: "tar --format=pax -c . | gzip -1",
      xz: "tar --format=oldgnu -c . | xz -0",
      zstd: "find . -print0 | bsdtar -cf - -n --null -T - 2>/dev/null | zstd",
      pzstd: "tar -c . | pzstd -q",
      bzip2: "tar -c . | bzip2 -1",
    };
    for (const [name, writer] of Object.entries(writers)) {
      await host.administer(`(cd ${source}; ${writer}) >${name}`);
      const { status, stderr } = await host.sh(`vessel import ${name} && cat ${name} | vessel import - ${name}-piped`);

      expect({ name, status, stderr }).toEqual({ name, status: 0, stderr: "" });
      for (const each of [name, `${name}-piped`])
        expect(await describeTree(host, treeOf(host, each), { attributes: false })).toBe(expected);
    }
  },
  needing("bsdtar", "pzstd"),
);

hostTest(
  EVERYONE,
  "what mmdebstrap writes is imported, and only root gets its devices",
  async (host) => {
    await host.administer(`mkdir -p package/{DEBIAN,dev,usr/bin,usr/lib} repository
    cp ${host.tree}/usr/bin/busybox package/usr/bin; echo 'PRETTY_NAME="Tiny 1"' >package/usr/lib/os-release
    printf 'Package: tiny\\nVersion: 1\\nArchitecture: all\\nMaintainer: none\\nDescription: none\\n' >package/DEBIAN/control
    dpkg-deb -Znone --root-owner-group --build package repository/tiny.deb; cd repository
    (cat ../package/DEBIAN/control; echo Filename: tiny.deb; stat -c 'Size: %s' tiny.deb
      echo SHA256: $(sha256sum <tiny.deb | cut -c-64)) >Packages
    TMPDIR=/run mmdebstrap --variant=extract --include=tiny '' ../tiny.tar.zst "deb [trusted=yes] copy://$PWD ./"`);

    const result = await imported(host, ["tiny.tar.zst"]);

    expect(result).toMatchObject({ name: "tiny", system: "Tiny 1", format: "tar" });
    expect(result.losses.map(({ kind }) => kind).includes("device")).toBe(host.isRootless);
    expect(/Skipped \d+ device nodes, such as "\/dev\//.test(result.stderr)).toBe(host.isRootless);
    expect(host.exists(treeOf(host, "tiny", "dev/null"))).toBe(!host.isRootless);
    expect(await host.spawn(["-qP", "-M", "tiny", "busybox", "cat", "/dev/null"])).toMatchObject({ status: 0 });
  },
  needing("mmdebstrap"),
);

hostTest(
  SUBORDINATE_IDS,
  "what the user's ids do not allow is reported, and gives nothing away",
  async (host) => {
    const odd = 'a "b"\n\udcff';
    await writeTar(host, "odd.tar", [
      RELEASE,
      directory(".", { uid: 1000, gid: 1000, mode: 0o700 }),
      file(odd, "", { uid: 70000, gid: 5, mode: 0o6755, records: { "SCHILY.xattr.trusted.mark": "x" } }),
      file("half", "", { uid: 7, gid: 3_000_000_000, mode: 0o6755 }),
      { name: `dev/${odd}`, type: "device" },
      hardLink("dev/again", `dev/${odd}`),
    ]);

    const { losses, stderr } = await imported(host, ["odd.tar"]);

    expect(losses.toSorted((a, b) => a.kind.localeCompare(b.kind))).toEqual([
      { kind: "attribute", count: 1, example: `/${odd}`, detail: "trusted.mark" },
      { kind: "device", count: 2, example: `/dev/${odd}`, detail: null },
      { kind: "owner", count: 2, example: `/${odd}`, detail: "70000:5" },
      { kind: "set-id", count: 2, example: `/${odd}`, detail: null },
    ]);
    expect(stderr).toContain('2 files, such as "/a "b"\\x0a\\xff" (70000:5)\n  Those ids are beyond your ranges');
    const oddPath = Buffer.concat([Buffer.from(treeOf(host, "odd", 'a "b"\n')), Buffer.of(0xff)]);
    expect(modeAndOwner(oddPath)).toEqual([0o2755, hostId(host, 0), hostId(host, 5)]);
    expect(modeAndOwner(treeOf(host, "odd", "half"))).toEqual([0o4755, hostId(host, 7), hostId(host, 0)]);
    expect(modeAndOwner(treeOf(host, "odd"))).toEqual([0o755, hostId(host, 0), hostId(host, 0)]);
  },
  TOOLS,
);

hostTest(
  SINGLE_ID,
  "a user with one id is told what that costs, and how to get more",
  async (host) => {
    await writeTar(host, "a.tar", [RELEASE, file("etc/shadow", "", { gid: 42 })]);

    expect((await imported(host, ["a.tar"])).stderr).toMatch(
      /1 file: "\/etc\/shadow" \(0:42\)\n.*single id.*\/etc\/subuid/,
    );
  },
  withoutRoot(TOOLS),
);

hostTest(
  [ROOT, SUBORDINATE_IDS],
  "ACLs survive in every form, and names in them are the tree's own",
  async (host) => {
    await host.administer(`mkdir -p source/usr; cd source; touch usr/file
    setfacl -m u:1234:r,g:1500:rw usr/file; setfacl -d -m g:1500:rx usr
    tar --xattrs -cf ../raw.tar .; tar --acls -cf ../text.tar .; bsdtar -cf ../bsd.tar .`);
    const acl = (name) => ({
      records: { "SCHILY.acl.access": `user::rw-,group::r--,group:${name}:r--,mask::r--,other::---` },
    });
    await writeTar(host, "named.tar", [
      RELEASE,
      file("known", "", acl("adm")),
      file("unknown", "", acl("mail")),
      file("etc/group", "adm:x:77:\n"),
    ]);

    for (const name of ["raw", "text", "bsd"]) {
      expect((await imported(host, [`${name}.tar`])).losses).toEqual([]);
      const found = await host.administer(
        `cd ${treeOf(host, name)}; getfacl -n usr usr/file | grep -E '^[a-z:]+[0-9]'`,
      );
      expect(found).toBe(
        `default:group:${hostId(host, 1500)}:r-x\nuser:${hostId(host, 1234)}:r--\ngroup:${hostId(host, 1500)}:rw-`,
      );
    }
    expect((await imported(host, ["named.tar"])).losses).toMatchObject([{ kind: "attribute", example: "/unknown" }]);
    expect(await host.administer(`getfacl -n ${treeOf(host, "named", "known")}`)).toContain(
      `group:${hostId(host, 77)}:r--`,
    );
  },
  needing("bsdtar"),
);

hostTest(
  SINGLE_ID,
  "holes stay holes in each of tar's sparse formats",
  async (host) => {
    await host.administer(`mkdir -p source/usr; cd source; echo last >usr/z; truncate -s 9G usr/holes
    for at in $(seq 40); do echo data | dd of=usr/holes bs=1M seek=$at conv=notrunc status=none; done`);
    for (const flags of ["--format=gnu", "--format=pax --sparse-version=0.0", "--format=pax --sparse-version=1.0"]) {
      await host.administer(`tar -C source --sparse --sort=name ${flags} -cf sparse.tar .`);
      const { path } = await imported(host, ["sparse.tar", `m${stored(host).length}`]);

      expect(fs.statSync(`${path}/usr/holes`).size).toBe(9 * 2 ** 30);
      expect(fs.statSync(`${path}/usr/holes`).blocks).toBeLessThan(2000);
      expect(host.read(`${path}/usr/z`)).toBe("last\n");
    }
  },
  withoutRoot(TOOLS),
);

hostTest(
  SINGLE_ID,
  "memory does not grow with the stream",
  async (host) => {
    const peakFor = async (size) => {
      const { status, stderr } = await host.sh(`mkdir -p big/usr; truncate -s ${size} big/usr/zeros
      tar -C big --owner=0 --group=0 -c . | zstd -1 | command time -f %M vessel import - m${size}`);
      expect(status, stderr).toBe(0);
      return Number(stderr);
    };

    expect(await peakFor("400M")).toBeLessThan((await peakFor("4M")) + 20_000);
  },
  needing("time"),
);

hostTest(
  SINGLE_ID,
  "a name is derived where none is given, and a bad one is refused",
  async (host) => {
    await writeTar(host, "My_System-1.2.tar", [RELEASE]);
    await writeTar(host, "%%.tar", [file("usr/x")]);
    await host.administer("cp My*.tar $'caf\\xe9.tgz'");

    expect((await imported(host, ["My_System-1.2.tar"])).name).toBe("My-System-1.2");
    expect((await host.sh("vessel import caf*.tgz && vessel import <(cat My*.tar)")).status).toBe(0);
    expect(stored(host)).toEqual(["My-System-1.2", "caf", "tiny"]);
    expect(await refusal(host, "cat My*.tar | vessel import -")).toContain('"tiny" already exists');
    for (const script of ["vessel import %%.tar", "vessel import - <%%.tar"])
      expect(await refusal(host, script)).toContain("Cannot derive a machine name");
    for (const name of [
      "''",
      ".",
      "..",
      "../up",
      "a/b",
      ".hidden",
      "'a b'",
      "a.v",
      "a.raw",
      "$'\\xff'",
      "a".repeat(65),
    ])
      expect(await refusal(host, `vessel import My*.tar ${name}`)).toContain("as the name of a machine");
  },
  withoutRoot(TOOLS),
);

hostTest(
  SINGLE_ID,
  "a tree inside one directory is unwrapped, and one that cannot run gets a warning",
  async (host) => {
    await host.administer(`tar -C ${host.tree}/.. --owner=0 --group=0 -cf wrapped.tar small`);
    await writeTar(host, "notes.tar", [file("notes/a")]);

    expect((await imported(host, ["wrapped.tar"])).system).toBe("small");
    expect((await imported(host, ["notes.tar"])).stderr).toContain("no /usr and no /etc/os-release");
    expect(host.list(treeOf(host, "notes"))).toEqual(["notes"]);
  },
  withoutRoot(TOOLS),
);

hostTest(
  SINGLE_ID,
  "the umask, TAR_OPTIONS and the ACL of the directory of machines change nothing",
  async (host) => {
    await writeTar(host, "a.tar", [RELEASE]);
    await host.administer(`cd ${host.mkdir(machinesOf(host).path)}; chgrp 5 .; chmod g+s .; setfacl -d -m u:9:rwx .`);

    expect((await host.sh("umask 077; TAR_OPTIONS=--strip-components=1 vessel import a.tar")).status).toBe(0);
    expect(modeAndOwner(treeOf(host, "a", "usr/lib"))).toEqual([0o755, hostId(host, 0), hostId(host, 0)]);
    expect(await host.administer(`getfacl -Rs ${treeOf(host, "a")}`)).toBe("");
  },
  TOOLS,
);

hostTest(
  SINGLE_ID,
  "a terminal shows progress, and is not read as an archive",
  async (host) => {
    await writeTar(host, "a.tar", [RELEASE]);
    using terminal = new Terminal(host, [
      "sh",
      "-c",
      "vessel import a.tar; cat a.tar | vessel import - b; vessel import -",
    ]);

    await terminal.shows("Cannot import from a terminal");
    expect(terminal.shown).toMatch(/\[[#-]{24}\] +\d+% Unpacking a\.tar.*\d MiB Unpacking standard input/s);
  },
  withoutRoot(TOOLS),
);

hostTest(
  [ROOT, SINGLE_ID],
  "spawn points to import when it is given a tarball",
  async (host) => {
    await host.administer(`tar -C ${host.tree} -cf x.tar .; gzip -1k x.tar; cp x.tar unnamed`);

    for (const words of ["-D x.tar", "-D x.tar.gz", "-D unnamed", "--image x.tar", "--image x.tar.gz", "-M absent"])
      expect(await refusal(host, `vessel spawn ${words} true`)).toContain("vessel import");
    expect(await refusal(host, "vessel spawn -D x.tar true")).not.toContain("--image");
  },
  withoutRoot(TOOLS),
);
