import type { CommandEntry } from "../../cli/command.ts";
import { bashCompletion } from "./bash.ts";
import { fishCompletion } from "./fish.ts";
import { commandManPage, manName, overviewManPage } from "./man.ts";
import { loadPages } from "./pages.ts";
import { zshCompletion } from "./zsh.ts";

/** The man pages and completions, with paths relative to a prefix. */
export async function manualFiles(commands: readonly CommandEntry[]): Promise<{ path: string; content: string }[]> {
  const pages = await loadPages(commands);
  return [
    { path: "share/man/man1/vessel.1", content: overviewManPage(pages) },
    ...pages.map((page) => ({ path: `share/man/man1/${manName(page)}.1`, content: commandManPage(page) })),
    { path: "share/bash-completion/completions/vessel", content: bashCompletion(pages) },
    { path: "share/zsh/site-functions/_vessel", content: zshCompletion(pages) },
    { path: "share/fish/vendor_completions.d/vessel.fish", content: fishCompletion(pages) },
  ];
}
