// The licences of everything that ends up inside the executable.
import $, { type Path } from "dax";
import { findCompiler } from "./helper.ts";
import { ROOT } from "./project.ts";

const RULE = "=".repeat(78);

/** Where Debian keeps the terms of the C library that each compiler links into the helper. */
const C_LIBRARIES = {
  "musl-gcc": ["musl, linked into the helper", $.path("/usr/share/doc/musl/copyright")],
  cc: ["The GNU C Library, linked into the helper", $.path("/usr/share/doc/libc6/copyright")],
} as const;

function notice(title: string, file: Path): string {
  const text = file.readMaybeTextSync();
  if (text === undefined) throw new Error(`Cannot write the notice of ${title}: ${file} is missing`);
  return `${RULE}\n${title}\n${RULE}\n\n${text.trim()}\n`;
}

/** A release needs all the terms. A package may also be made where the C library's are not at Debian's path. */
export async function licenceNotices({ isStrict } = { isStrict: true }): Promise<string> {
  const modules = ROOT.join("node_modules");
  const [cLibrary, cTerms] = C_LIBRARIES[await findCompiler()];
  return [
    notice("Vessel", ROOT.join("LICENSE")),
    notice(`Bun ${Bun.version}, and what it links`, modules.join("bun-types/docs/project/license.mdx")),
    notice("smol-toml", modules.join("smol-toml/LICENSE")),
    isStrict || cTerms.existsSync() ? notice(cLibrary, cTerms) : `${RULE}\n${cLibrary}: see its own licence\n`,
  ].join("\n");
}
