import { expect } from "bun:test";
import { copyFileSync, readFileSync } from "node:fs";
import { imageTools, patch, TYPE } from "../image/images.ts";
import { expectRefusal, makeBusyboxTree } from "../support/host.ts";
import { program } from "../support/needs.ts";

const LETTER = "Dear reader, this block is as it was signed.";

function asUuid(digits) {
  return digits.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** Gives `{ data, tree, hash }`. */
async function protect(images, data) {
  const tree = images.newPath(".tree");
  const report = await images.run('veritysetup format "$1" "$2"', [data, tree]);
  return { data, tree, hash: /Root hash:\s+(\w+)/.exec(report)[1] };
}

function partitionsOf({ data, tree, hash }, role) {
  return [
    { type: TYPE[role], content: data, fields: `uuid=${asUuid(hash.slice(0, 32))}` },
    { type: TYPE[`${role}Verity`], content: tree, fields: `uuid=${asUuid(hash.slice(-32))}` },
  ];
}

/** Gives the path of a new certificate, and a function that signs a hash with its key. */
async function signer(images) {
  const [key, certificate] = [images.newPath(".key"), images.newPath(".crt")];
  await images.run('openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout "$1" -out "$2"', [
    key,
    certificate,
  ]);
  const sign = async (hash) => {
    const path = images.newPath(".p7s");
    const script = 'openssl smime -sign -noattr -binary -outform DER -inkey "$1" -signer "$2" -out "$3"';
    await images.run(script, [key, certificate, path], hash);
    return path;
  };
  return { certificate, sign };
}

function changed(images, path, offset) {
  const copy = images.newPath();
  copyFileSync(path, copy);
  return patch(copy, offset, [readFileSync(path)[offset] ^ 1]);
}

export function verityTests(guest, testWith) {
  const test = testWith(imageTools, program("veritysetup", "openssl"));
  const { images } = guest;
  const system = async () => protect(images, await images.system({ letter: LETTER }));
  const read = (words) => `vessel spawn -P ${words} cat /letter`;
  const bare = ({ data, tree, hash }) => `-i ${data} --verity-data=${tree} --root-hash=${hash}`;
  const trusting = (certificate) => `mkdir -p /run/verity.d; cp ${certificate} /run/verity.d/test.crt;`;

  test("a bare file system is checked and read-only, and -x makes it writable", async () => {
    const words = bare(await system());

    const output = await guest.must(`
      vessel spawn -P ${words} --image-policy=root=verity sh -c 'grep " / " /proc/mounts; touch /new 2>&1 || true'
      vessel spawn -Px ${words} sh -c 'touch /new && cat /letter'`);

    expect(output.split("\n")).toEqual([
      expect.stringMatching(/^\/dev\/dm-\d+ \/ ext4 ro/),
      "touch: /new: Read-only file system",
      LETTER,
    ]);
  });

  test("a changed block cannot be read, and a changed superblock or a wrong hash stops the start", async () => {
    const image = await system();
    const inLetter = changed(images, image.data, readFileSync(image.data).indexOf(LETTER));
    const inSuperblock = changed(images, image.data, 1200);

    expectRefusal(await guest.sh(read(bare({ ...image, data: inLetter }))), "Input/output error");
    expectRefusal(await guest.sh(read(bare({ ...image, data: inSuperblock }))), "does not match the root hash");
    expectRefusal(await guest.sh(read(bare({ ...image, hash: "ab".repeat(32) }))), "does not match the root hash");
    expectRefusal(await guest.sh(read(bare({ ...image, tree: changed(images, image.tree, 0) }))), "no valid verity");
  });

  test("side files are found, and an extended attribute goes before them", async () => {
    const { data, tree, hash } = await system();
    const setUp = `cp ${data} os.raw; cp ${tree} os.verity; echo ${hash} >os.roothash`;
    const checked = read("-i os.raw --image-policy=root=verity");
    // Before Linux 6.6 a tmpfs has no user attributes.
    const withAttribute = `truncate -s 40M disk; mkfs.ext4 -q disk; mkdir in; unshare --mount sh -ec '
      mount disk in; cd in; ${setUp}; echo ${"ab".repeat(32)} >os.roothash
      setfattr -n user.verity.roothash -v ${hash} os.raw; ${checked}'`;

    expect(await guest.must(`${setUp}; ${checked}; echo; ${withAttribute}`)).toBe(`${LETTER}\n${LETTER}`);
  });

  test("a GPT's hash partitions protect the root and /usr", async () => {
    const tree = makeBusyboxTree(images.newPath(""));
    const [root, usr] = [await system(), await protect(images, await images.format(`${tree}/usr`, "squashfs"))];
    const disk = await images.disk("gpt", [...partitionsOf(root, "root"), ...partitionsOf(usr, "usr")]);
    guest.box.write(disk.replace(/raw$/, "usrhash"), usr.hash);
    const devices = "awk '/^.dev.dm-/ { print $2 }' /proc/mounts | uniq | xargs";

    const unchecked = await guest.sh(`vessel spawn -Pi ${disk} --read-only ${devices}`);

    expect(await guest.must(`vessel spawn -Pi ${disk} --root-hash=${root.hash} ${devices}`)).toBe("/ /usr");
    expect(unchecked).toMatchObject({ stdout: "/usr\n", stderr: expect.stringContaining("so it is not checked") });
  });

  test("a signature counts only if it is of this hash, whole, and by a trusted certificate", async () => {
    const image = await system();
    const [trusted, stranger] = [await signer(images), await signer(images)];
    const good = await trusted.sign(image.hash);
    const withSignature = (signature) =>
      `${trusting(trusted.certificate)} ${read(`${bare(image)} --image-policy=root=signed --root-hash-sig=${signature}`)}`;
    const bad = [
      await stranger.sign(image.hash),
      await trusted.sign("ab".repeat(32)),
      changed(images, good, readFileSync(good).length - 1),
    ];

    expect(await guest.must(withSignature(good))).toBe(LETTER);
    expect(await guest.must(withSignature(`base64:${readFileSync(good, "base64")}`))).toBe(LETTER);
    for (const signature of bad) expectRefusal(await guest.sh(withSignature(signature)), "no trusted certificate");
  });

  test("a signature partition supplies the hash, and a side file the signature", async () => {
    const image = await system();
    const { certificate, sign } = await signer(images);
    const signature = await sign(image.hash);
    const json = JSON.stringify({ rootHash: image.hash, signature: readFileSync(signature, "base64") });
    const signed = { type: TYPE.rootSignature, content: guest.box.write(images.newPath(".json"), json) };
    const disk = await images.disk("gpt", [...partitionsOf(image, "root"), signed]);
    copyFileSync(signature, image.data.replace(/raw$/, "roothash.p7s"));

    for (const words of [`-i ${disk}`, bare(image)])
      expect(await guest.must(`${trusting(certificate)} ${read(`${words} --image-policy=root=signed`)}`)).toBe(LETTER);
    expectRefusal(await guest.sh(`rm /run/verity.d/*; ${read(`-i ${disk}`)}`), "no trusted certificate");
  });

  test("not even SIGKILL leaves a mapper or loop device", async () => {
    const script = `mkfifo out
      vessel spawn -P ${bare(await system())} sh -c 'echo ready; sleep 999' >out &
      read -r _ <out; ls /sys/block | grep -c dm-; kill -KILL $!`;

    expect(await guest.must(script)).toBe("1");
  });
}
