import { expect } from "bun:test";
import * as fs from "node:fs";
import { EVERYONE, hostTest, ROOT, SINGLE_ID, SUBORDINATE_IDS } from "../machine/host.ts";
import { entriesBelow } from "../machine/small-tree.ts";
import {
  describeTree,
  directory,
  file,
  hardLink,
  hostId,
  IMAGE_TOOLS,
  imported,
  makeSource,
  modeAndOwner,
  RELEASE,
  refusal,
  symlink,
  treeOf,
  withoutRoot,
  writeImage,
} from "./support.ts";

const SKOPEO = "skopeo --insecure-policy copy --quiet";
const PODMAN =
  "podman --root=/run/storage --runroot=/run/state --storage-driver=vfs --cgroup-manager=cgroupfs --events-backend=none";
const INDEX_TYPE = "application/vnd.oci.image.index.v1+json";

const readJson = (path) => JSON.parse(fs.readFileSync(path, "utf8"));
const blobPath = (layout, { digest }) => `${layout}/blobs/${digest.replace(":", "/")}`;
const manifestsOf = (layout) => readJson(`${layout}/index.json`).manifests;

function writeBlob(layout, document) {
  const text = JSON.stringify(document);
  const descriptor = { digest: `sha256:${Bun.SHA256.hash(text, "hex")}`, size: text.length };
  fs.writeFileSync(blobPath(layout, descriptor), text);
  return descriptor;
}

function writeIndex(layout, manifests) {
  fs.writeFileSync(`${layout}/index.json`, JSON.stringify({ schemaVersion: 2, manifests }));
}

/** An image of two layers, the second of which deletes and replaces. umoci's own reading of it is in "expected". */
async function buildImage(host) {
  await host.administer(`umoci init --layout image; umoci new --image image:1; umoci unpack --image image:1 first
    cp -a ${await makeSource(host)}/. first/rootfs; rm first/rootfs/etc/caf?\\ *; umoci repack --image image:1 first
    umoci unpack --image image:1 second; cd second/rootfs
    rm -r etc/group var/closed mnt usr/bin/cat; ln -s tmp mnt; mkdir usr/bin/cat; echo new >home/alice/notes
    chown 5:6 root; chmod 750 root; cd ../..; umoci repack --image image:1 second
    umoci unpack --image image:1 expected; chmod -R a+rX image`);
  return describeTree(host, "expected/rootfs", { id: (id) => hostId(host, id) });
}

hostTest(
  EVERYONE,
  "an image layout becomes the tree that umoci makes of it, and runs",
  async (host) => {
    const expected = await buildImage(host);

    expect(await imported(host, ["image/"])).toMatchObject({ name: "image", format: "oci", system: "small" });
    expect(await describeTree(host, treeOf(host, "image"))).toBe(expected);
    expect(await host.administer(`getcap ${treeOf(host, "image", "usr/bin/ping")}`)).toContain("cap_net_raw=ep");
    expect((await host.spawn(["-qP", "-M", "image", "busybox", "cat", "/home/alice/notes"])).stdout).toBe("new\n");
  },
  IMAGE_TOOLS,
);

hostTest(
  SUBORDINATE_IDS,
  "so do the archives of skopeo and podman, from a file and from a pipe",
  async (host) => {
    const expected = await buildImage(host);
    await host.administer(`${SKOPEO} oci:image:1 oci-archive:skopeo-oci.tar:1
    ${SKOPEO} oci:image:1 docker-archive:skopeo-docker.tar:example/small:1
    ${SKOPEO} --dest-compress-format=zstd oci:image:1 oci:repacked:1; tar -C repacked -czf zstd.tar .
    ${PODMAN} load -q -i skopeo-docker.tar
    ${PODMAN} save -q -o podman-docker.tar example/small:1
    ${PODMAN} save -q --format=oci-archive -o podman-oci.tar example/small:1; chmod a+r *.tar`);

    for (const name of ["skopeo-oci", "skopeo-docker", "zstd", "podman-docker", "podman-oci"]) {
      const format = name.endsWith("docker") ? "docker" : "oci";
      expect(await imported(host, [`${name}.tar`])).toMatchObject({ name, format, losses: [], stderr: "" });
      await imported(host, ["-", `${name}-piped`], { input: fs.readFileSync(host.path(`game/${name}.tar`)) });
      for (const each of [name, `${name}-piped`]) expect(await describeTree(host, treeOf(host, each))).toBe(expected);
    }
    await host.administer(`${SKOPEO} oci:image:1 docker-archive:named.tar:example/web:2`);
    expect((await imported(host, ["-"], { input: fs.readFileSync(host.path("game/named.tar")) })).name).toBe("web");
  },
  IMAGE_TOOLS,
);

hostTest(
  [ROOT, SUBORDINATE_IDS],
  "whiteouts, opaque directories and changes of type follow the specification",
  async (host) => {
    const lower = [
      ...[RELEASE, file("gone/deep/file"), file("opaque/old"), file("opaque/sub/old"), file("again", "old")],
      ...[file("to-link/file"), file("to-directory"), symlink("link-to-directory", "usr"), symlink("unlinked", "usr")],
      ...[
        directory("tmp", { mode: 0o1777, uid: 3 }),
        directory("usr/bin"),
        symlink("bin", "/usr/bin"),
        file("usr/bin/old"),
      ],
      ...[file("original", "shared"), directory("marked", { records: { "SCHILY.xattr.user.old": "1" } })],
    ];
    const upper = [
      ...[file(".wh.gone"), file(".wh.unlinked"), file(".wh.absent"), file("again", "new"), file(".wh.again")],
      ...[
        file("opaque/sub/new"),
        file("opaque/.wh..wh..opq"),
        file("fresh/in/.wh.nothing"),
        file("fresh/.wh..wh..opq"),
      ],
      ...[
        symlink("to-link", "usr"),
        directory("to-directory"),
        directory("link-to-directory"),
        file("link-to-directory/own"),
      ],
      ...[file("tmp/passing"), file("bin/new"), file("bin/.wh.old"), hardLink("second-name", "original")],
      directory("marked", { mode: 0o700, gid: 4, records: { "SCHILY.xattr.user.new": "2" } }),
    ];
    await imported(host, [await writeImage(host, "a", lower, upper)]);
    const at = (path) => treeOf(host, "a", path);

    expect(entriesBelow(at(".")).sort().join(" ")).toBe(
      "again bin fresh fresh/in link-to-directory link-to-directory/own marked opaque opaque/sub opaque/sub/new original " +
        "second-name tmp tmp/passing to-directory to-link usr usr/bin usr/bin/new usr/lib usr/lib/os-release",
    );
    expect([host.read(at("again")), fs.readlinkSync(at("to-link")), fs.statSync(at("original")).nlink]).toEqual([
      "new",
      "usr",
      2,
    ]);
    expect(modeAndOwner(at("tmp"))).toEqual([0o1777, hostId(host, 3), hostId(host, 0)]);
    expect(modeAndOwner(at("marked"))).toEqual([0o700, hostId(host, 0), hostId(host, 4)]);
    expect(await host.administer(`getfattr -d ${at("marked")} | grep ^user`)).toBe('user.new="2"');
  },
  IMAGE_TOOLS,
);

hostTest(
  SINGLE_ID,
  "a layer of umoci insert, which has no end mark, and an empty layer are whole",
  async (host) => {
    await writeImage(host, "a", [RELEASE], []);
    await host.administer("echo inserted >note; umoci insert --image a:latest note /usr/note; chmod -R a+rX a");
    await imported(host, ["a"]);

    expect(host.read(treeOf(host, "a", "usr/note"))).toBe("inserted\n");
  },
  withoutRoot(IMAGE_TOOLS),
);

hostTest(
  [ROOT, SUBORDINATE_IDS],
  "no layer reaches out of the tree through an earlier one",
  async (host) => {
    const outside = host.mkdir("outside");
    const victim = host.write("outside/victim", "untouched");
    const links = ["a", "b", "c", "d", "e"].map((name) =>
      symlink(name, name < "c" ? outside : "../".repeat(12) + outside),
    );
    const lower = [RELEASE, ...links, symlink("file", victim), symlink("up", "..")];
    const through = [
      file("a/victim", "changed"),
      file("b/.wh.victim"),
      file("c/.wh..wh..opq"),
      file(".wh.d"),
      file("file", "changed"),
      directory("e", { mode: 0 }),
      file("up/top"),
    ];
    await imported(host, [await writeImage(host, "through", lower, through)]);
    const refused = [
      [file(".wh..."), "names no entry"],
      [file("usr/.wh.."), "names no entry"],
      [file("new/.wh."), "names no entry"],
      [file("../.wh.through"), 'has ".." in its name'],
      [hardLink("copy", "a/victim"), "which is not in the archive"],
    ];
    for (const [index, [entry, message]] of refused.entries())
      expect(await refusal(host, `vessel import ${await writeImage(host, `bad${index}`, lower, [entry])}`)).toContain(
        message,
      );

    expect(host.exists(treeOf(host, "through", "top"))).toBe(true);
    expect([host.list(outside), host.read(victim), modeAndOwner(outside)[0]]).toEqual([["victim"], "untouched", 0o755]);
  },
  IMAGE_TOOLS,
);

hostTest(
  SINGLE_ID,
  "every file of an image is checked against its digest",
  async (host) => {
    const layout = host.path("game", await writeImage(host, "a", [RELEASE]));
    await host.administer(
      `${SKOPEO} oci:a:latest docker-archive:docker.tar; mkdir docker; tar -C docker -xf docker.tar`,
    );
    const [entry] = manifestsOf(layout);
    const manifest = readJson(blobPath(layout, entry));
    for (const path of [entry, manifest.config, manifest.layers[0]].map((each) => blobPath(layout, each))) {
      const bytes = fs.readFileSync(path);
      fs.writeFileSync(path, Buffer.from(bytes).fill("!", 4, 5));
      expect(await refusal(host, "vessel import a")).toMatch(/has the digest sha256:\w+, and should have/);
      fs.writeFileSync(path, bytes.subarray(1));
      expect(await refusal(host, "tar -C a -c . | vessel import - a")).toContain("bytes, but should have");
      fs.rmSync(path);
      expect(await refusal(host, "vessel import a")).toContain("it lacks the file");
      fs.writeFileSync(path, bytes);
    }
    const withDiffIds = (diff_ids) => [
      { ...entry, ...writeBlob(layout, { ...manifest, config: writeBlob(layout, { rootfs: { diff_ids } }) }) },
    ];
    const indexes = [
      [withDiffIds([`sha256:${"0".repeat(64)}`]), "its content has the digest"],
      [withDiffIds([]), "0 digests for 1 layers"],
      [[{ ...entry, digest: undefined }], '"index.json" is wrong'],
      [[{ ...entry, digest: "sha256:../../../etc/passwd" }], "is not a SHA-256 or SHA-512 digest"],
      [[], "it lists no image"],
    ];
    for (const [manifests, message] of indexes) {
      writeIndex(layout, manifests);
      expect(await refusal(host, "vessel import a")).toContain(message);
    }

    const [{ Config, Layers }] = readJson(host.path("game/docker/manifest.json"));
    const changes = [
      [`sed -i s/tiny/evil/ ${Layers[0]}`, "has the digest"],
      [`sed -i s/usr/USR/ ${Layers[0]}`, "has the digest"],
      [`sed -i s/linux/Linux/ ${Config}`, "has the digest"],
      [`ln -sf $PWD/../docker/${Layers[0]} ${Layers[0]}`, "it lacks the file"],
    ];
    for (const [change, message] of changes) {
      await host.administer(`rm -rf copy; cp -a docker copy; cd copy; ${change}; tar -cf ../changed.tar .`);
      expect(await refusal(host, "vessel import changed.tar")).toContain(message);
    }
  },
  withoutRoot(IMAGE_TOOLS),
);

hostTest(
  SINGLE_ID,
  "of several images one is chosen by name, and of several platforms ours",
  async (host) => {
    const layout = host.path("game", await writeImage(host, "a", [RELEASE]));
    await host.administer(`for arch in arm64 amd64; do
      echo ID=$arch >release; umoci insert --image a:latest --tag $arch release /etc/os-release
      umoci config --image a:$arch --architecture $arch
      ${SKOPEO} oci:a:$arch docker-archive:$arch.tar:example/$arch:1; ${PODMAN} load -q -i $arch.tar
    done; chmod -R a+rX a
    ${PODMAN} save -q --multi-image-archive -o both.tar example/arm64:1 example/amd64:1; chmod a+r both.tar`);
    const systemOf = async (...words) => (await imported(host, [...words, `m${Bun.hash(words.join())}`])).system;

    expect(await refusal(host, "vessel import a")).toMatch(/several images\n.*--ref: "latest", "arm64", "amd64"/);
    expect(await refusal(host, "vessel import --ref=none a")).toContain('it has no image "none"');
    expect(await refusal(host, "vessel import both.tar")).toContain("example/amd64:1");
    expect(await systemOf("--ref=amd64", "a")).toBe("amd64");
    expect(await systemOf("--ref=example/arm64", "both.tar")).toBe("arm64");
    expect((await imported(host, ["arm64.tar"])).stderr).toContain("The image is for linux/arm64");
    expect(await refusal(host, "vessel import --platform=linux/arm64 amd64.tar")).toContain(
      'no image for "linux/arm64"',
    );

    const platforms = [
      { os: "unknown", architecture: "unknown" },
      { os: "linux", architecture: "arm64", variant: "v8" },
      { os: "linux", architecture: "amd64" },
    ];
    const manifests = manifestsOf(layout).map((entry, index) => ({
      ...entry,
      annotations: undefined,
      platform: platforms[index],
    }));
    const list = { mediaType: INDEX_TYPE, ...writeBlob(layout, { schemaVersion: 2, manifests }) };
    writeIndex(
      layout,
      ["1", "stable"].map((tag) => ({ ...list, annotations: { "org.opencontainers.image.ref.name": tag } })),
    );
    expect(await systemOf("a")).toBe("amd64");
    expect(await systemOf("--platform=linux/arm64", "a")).toBe("arm64");
    expect(await refusal(host, "vessel import --platform=linux/s390x a")).toContain(
      '"linux/arm64/v8", "linux/amd64"\n',
    );
  },
  IMAGE_TOOLS,
);

hostTest(
  SINGLE_ID,
  "a layer may be a link in its archive, and an archive that is cut is refused",
  async (host) => {
    await writeImage(host, "a", [RELEASE], [file("usr/second")]);
    await host.administer(
      `${SKOPEO} oci:a:latest docker-archive:docker.tar; mkdir docker; tar -C docker -xf docker.tar`,
    );
    const [image] = readJson(host.path("game/docker/manifest.json"));
    const far = "far".repeat(40);
    fs.writeFileSync(
      host.path("game/docker/manifest.json"),
      JSON.stringify([{ ...image, Layers: [`${far}/layer.tar`, "z.tar"] }]),
    );
    await host.administer(`cd docker; mkdir ${far}; ln -s ../${far}/../${image.Layers[0]} ${far}/layer.tar
    ln ${image.Layers[1]} z.tar; tar --sort=name -cf ../linked.tar .; head -c 3000 ../linked.tar >../cut.tar`);

    expect(await host.sh("vessel import linked.tar && cat linked.tar | vessel import - piped")).toMatchObject({
      status: 0,
    });
    for (const name of ["linked", "piped"]) expect(host.list(treeOf(host, name, "usr"))).toEqual(["lib", "second"]);
    expect(await refusal(host, "vessel import cut.tar")).toContain("it is truncated");
  },
  IMAGE_TOOLS,
);
