// Writes dist/release: the executable, plain and compressed, the notices of what it bundles, and checksums.
import $ from "dax";
import { VERSION } from "../lib/cli/version.ts";
import { licenceNotices } from "./notices.ts";
import { DIST, EXECUTABLE } from "./project.ts";

const MEGABYTE = 1_000_000;
const NAME = `vessel-${VERSION}-linux-x86_64`;
const LARGEST = { [NAME]: 70 * MEGABYTE, [`${NAME}.xz`]: 24 * MEGABYTE };

const release = DIST.join("release").emptyDirSync();
await $`install -m 755 ${EXECUTABLE} ${NAME}`.cwd(release);
await $`xz --keep --x86 --lzma2=preset=6 ${NAME}`.cwd(release);
release.join("NOTICES.txt").writeTextSync(await licenceNotices());
release
  .join("SHA256SUMS")
  .writeTextSync(`${await $`sha256sum ${Object.keys(LARGEST)} NOTICES.txt`.cwd(release).text()}\n`);

for (const [name, largest] of Object.entries(LARGEST)) {
  const size = release.join(name).statSync()?.size ?? 0;
  $.log(`${name}: ${(size / MEGABYTE).toFixed(1)} MB`);
  if (size > largest) throw new Error(`Cannot release ${name}: it is larger than ${largest / MEGABYTE} MB`);
}
