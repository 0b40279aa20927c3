// Unpacks Debian's packages, of any architecture, into a directory. It needs no root, and installs nothing.
import $, { type Path } from "dax";

/** Package lists of its own let apt see arm64 without `dpkg --add-architecture`. */
function aptOptions(state: Path): string[] {
  const settings = [
    ...[
      "APT::Architectures::=amd64",
      "APT::Architectures::=arm64",
      "APT::Sandbox::User=root",
      "Acquire::Languages=none",
    ],
    ...[`Dir::State::Lists=${state.join("lists").ensureDirSync()}`, `Dir::Cache=${state}`],
  ];
  return settings.flatMap((setting) => ["-o", setting]);
}

/** `directory` appears only once it is complete, and is left alone if it exists. */
export async function unpackPackages(names: readonly string[], directory: Path): Promise<void> {
  if (directory.existsSync()) return;
  const work = $.path(`${directory}.${process.pid}`).emptyDirSync();
  try {
    const options = aptOptions(work);
    await $`apt-get -qq ${options} update`;
    await $`apt-get -qq ${options} download ${names}`.cwd(work);
    const packages = [...work.readDirSync()].filter(({ name }) => name.endsWith(".deb"));
    for (const { name } of packages) await $`dpkg-deb --extract ${name} files`.cwd(work);
    work.join("files").renameSync(directory);
  } finally {
    work.removeSync({ recursive: true });
  }
}
