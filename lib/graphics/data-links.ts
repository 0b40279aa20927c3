// Shows a driver's data. Below the provider's mount an absolute link, as through /etc/alternatives, would lead
// into the runtime, so a directory that holds one is rebuilt from links to the real files.
import type { Resolved } from "../tree/tree.ts";
import type { StackBuilder } from "./builder.ts";
import { isInProviderMount, OVERRIDES } from "./stack.ts";

/** Also ends the walk through a link that leads back up. */
const DEEPEST_LEVEL = 4;

function entriesOf({ provider }: StackBuilder, directory: string): [name: string, target: Resolved][] {
  return [...provider.entries(directory).keys()].flatMap((name): [string, Resolved][] => {
    const target = provider.resolve(`${directory}/${name}`);
    return target ? [[name, target]] : [];
  });
}

function leavesProviderMount({ path, links }: Resolved): boolean {
  return links.some(({ text }) => text.startsWith("/") || !isInProviderMount(path));
}

function holdsEscapingLink(stack: StackBuilder, { path, type }: Resolved, level: number): boolean {
  if (type !== "directory" || level >= DEEPEST_LEVEL) return false;
  return entriesOf(stack, path).some(
    ([, target]) => leavesProviderMount(target) || holdsEscapingLink(stack, target, level + 1),
  );
}

function rebuild(stack: StackBuilder, path: string, source: Resolved, level: number): void {
  if (!holdsEscapingLink(stack, source, level)) stack.linkToProvider(path, source.path);
  else for (const [name, target] of entriesOf(stack, source.path)) rebuild(stack, `${path}/${name}`, target, level + 1);
}

/** Has the container find the provider's `source`, if there is one, at `path`. */
export function placeData(stack: StackBuilder, path: string, source = path): void {
  const found = stack.provider.resolve(source);
  if (!found) return;
  if (isInProviderMount(path) && holdsEscapingLink(stack, found, 0)) {
    const copy = stack.freshDirectory(`${OVERRIDES}/data`);
    rebuild(stack, copy, found, 0);
    stack.replace(path, copy);
  } else stack.place(path, found.path);
}
