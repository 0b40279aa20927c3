// Writes what is generated from the option tables: share/ and docs/commands.md. With --check, only compares.
import { optionLabel, optionText } from "../lib/cli/help.ts";
import { COMMANDS } from "../lib/commands/index.ts";
import { manualFiles } from "../lib/commands/manual/files.ts";
import { loadPages, type Page } from "../lib/commands/manual/pages.ts";
import { ROOT } from "./project.ts";

const PREAMBLE = `# Command reference

Generated from the option tables by \`npm run manual\`. The same text is in each command's \`--help\` and man page.
A variable applies when the command line is silent; for a switch it is \`1\` or \`0\`.`;

function markdown(text: string): string {
  return text.replace(/[\\|*_<[~$]/g, "\\$&");
}

function section({ name, usage, paragraphs, options, upstreamNames }: Page): string {
  const own = options.filter(({ flag }) => flag !== "--help" && flag !== "--version");
  const rows = own.map(
    (option) => `| \`${optionLabel(option).replaceAll("|", "\\|")}\` | ${markdown(optionText(option))} |`,
  );
  return [
    `## ${name}`,
    `    vessel ${name} ${usage}`.trimEnd(),
    ...paragraphs.map(markdown),
    ...(upstreamNames.length > 0 ? [`Also answers to ${upstreamNames.map((each) => `\`${each}\``).join(", ")}.`] : []),
    ...(rows.length > 0 ? [["| Option | Meaning |", "|---|---|", ...rows].join("\n")] : []),
  ].join("\n\n");
}

function reference(pages: readonly Page[]): string {
  const rows = pages.map(({ name, summary }) => `| [${name}](#${name.replace(" ", "-")}) | ${markdown(summary)} |`);
  return `${[PREAMBLE, ["| Command | Purpose |", "|---|---|", ...rows].join("\n"), ...pages.map(section)].join("\n\n")}\n`;
}

const files = [
  ...(await manualFiles(COMMANDS)),
  { path: "docs/commands.md", content: reference(await loadPages(COMMANDS)) },
];
const present = [...new Bun.Glob("share/**").scanSync(ROOT.toString())];
const obsolete = present.filter((path) => !files.some((file) => file.path === path));
const outdated = files.filter(({ path, content }) => ROOT.join(path).readMaybeTextSync() !== content);

if (!process.argv.includes("--check")) {
  for (const path of obsolete) ROOT.join(path).removeSync();
  for (const { path, content } of outdated) ROOT.join(path).ensureFileSync().writeTextSync(content);
} else if (obsolete.length + outdated.length > 0) {
  console.error(
    `Run "npm run manual". These are stale: ${[...obsolete, ...outdated.map(({ path }) => path)].join(", ")}`,
  );
  process.exitCode = 1;
}
