// `import` beside `tar -x` on the same tarball of Debian. Both run as root.
import $, { type Path } from "dax";
import { closing, O_RDONLY, open } from "../../lib/sys/descriptors.ts";
import { removeTree } from "../../lib/sys/remove-tree.ts";
import { syscall } from "../../lib/sys/syscall.ts";
import { type Contender, race } from "./measure.ts";
import { printHeading, printRace } from "./report.ts";
import { TREES, type Workspace } from "./workspace.ts";

const ROUNDS = 5;
const TARGET = 1.3;
const PACKERS = { "tar.zst": ["zstd"], "tar.gz": ["gzip"], "tar.xz": ["xz", "-1", "-T0"] };

/** No turn pays for writing out what the one before it left. */
function emptying(directory: Path): () => void {
  return () => {
    for (const { name } of directory.readDirSync()) removeTree(directory.join(name).toString());
    closing(open(directory.toString(), O_RDONLY), (fd) => syscall("syncfs", fd));
  };
}

export async function benchImport({ root, vessel }: Workspace): Promise<void> {
  const output = root.join("lib/machines").ensureDirSync();
  // The mount is in the benchmark's own namespace.
  await $`mount --bind ${root.join("lib")} /var/lib`;
  const plain = root.join("debian.tar");
  await $`tar --create --file ${plain} --directory ${TREES.join("bookworm")} --exclude=./var/cache/apt .`;
  const prepare = emptying(output);
  const ours = (file: Path, ...flags: string[]): Contender => ({
    argv: ["sh", "-c", '"$@" >/dev/null', "sh", vessel, "import", ...flags, `${file}`],
    prepare,
  });
  const tar = (file: Path, then = ":"): Contender => ({
    argv: ["sh", "-ec", `tar -xf "$0" -C "$1"; ${then}`, `${file}`, `${output}`],
    prepare,
  });

  printHeading("Importing", "Vessel", "`tar -x`", "Ratio", "Target");
  printRace("`import` of a `.tar`", race(ours(plain), tar(plain), ROUNDS), TARGET);
  const synced = race(ours(plain, "--sync"), tar(plain, 'sync -f "$1"'), ROUNDS);
  printRace("The same with `--sync`, beside `tar -x` and `sync`", synced, TARGET);
  for (const [suffix, packer] of Object.entries(PACKERS)) {
    const packed = root.join(`debian.${suffix}`);
    await $`${packer} --keep --quiet ${plain}`;
    printRace(`\`import\` of a \`.${suffix}\``, race(ours(packed), tar(packed), ROUNDS), TARGET);
  }
  const [layout, saved] = [root.join("layout"), root.join("saved.tar")];
  await $`umoci init --layout ${layout} && umoci new --image ${layout}:1 && umoci raw add-layer --image ${layout}:1 ${plain}`;
  await $`skopeo --insecure-policy copy --quiet oci:${layout}:1 docker-archive:${saved}`;
  printRace("`import` of a Docker archive, beside its one layer", race(ours(saved), tar(plain), ROUNDS), TARGET);
  await $`umount /var/lib`;
}
