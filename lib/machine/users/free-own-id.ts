// Frees an ordinary user's own id in a tree whose root it is, so that --bind-user can give it to the user. The kernel
// lets one id of the host be only one inside, and lets no ordinary user map the ids of a mount. So root's files go to
// a spare id for as long as the machine runs. All this is done in the user's namespace, where their own id is 0.
//
// Each pass moves one id and can be repeated. The top directory has the spare id only while all of root's files do,
// so a tree that a killed run has left is still right when it is seen through `withOwnIdFreed`.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { closing, O_DIRECTORY, O_NOFOLLOW, O_RDONLY, open, openAt } from "../../sys/descriptors.ts";
import { linkStatusOf, requireStatus } from "../../sys/status.ts";
import { walkTree } from "../../sys/walk-tree.ts";
import { isShiftUnfinished } from "./shift-journal.ts";
import { replaceOwner } from "./shift-tree.ts";
import { BOUND_USER_ID, SPARE_ID } from "./subordinate.ts";

const OWN_ID = 0;

function refusal(cause: string): VesselError {
  return new VesselError(`Cannot give root's files another id for --bind-user: ${cause}`, {
    code: "BIND_USER_REFUSED",
    remedy: "Run a copy of the tree, made with --template or --ephemeral",
  });
}

/** Refuses a tree in which the change could not be undone, or would reach files outside it. */
function inspect(tree: string): void {
  const unseenLinks = new Map<bigint, { path: string; count: number }>();
  closing(open(tree, O_RDONLY | O_DIRECTORY), (top) =>
    walkTree(top, {
      visit({ parent, name, path }) {
        const status = linkStatusOf(name, parent);
        if (!status) return undefined;
        const { uid, gid, type, links, inode } = status;
        if (status.isMountPoint) throw refusal(`something is mounted on its ${quote(path)}`);
        if (uid === SPARE_ID || gid === SPARE_ID)
          throw new VesselError(`Cannot use --bind-user: it needs the id ${SPARE_ID}, which ${quote(path)} has`, {
            code: "BIND_USER_REFUSED",
            remedy: "Give that file another owner and group in the machine",
          });
        if (type === "directory") return openAt(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
        if (links > 1) unseenLinks.set(inode, { path, count: (unseenLinks.get(inode)?.count ?? links) - 1 });
        return undefined;
      },
    }),
  );
  for (const { path, count } of unseenLinks.values())
    if (count > 0) throw refusal(`${quote(path)} has a hard link outside the tree`);
}

function free(tree: string, isDurable: boolean): void {
  attempt(`Cannot examine ${quote(tree)}`, { code: "CHOWN_FAILED" }, () => inspect(tree));
  replaceOwner(tree, OWN_ID, SPARE_ID, "last", isDurable);
  replaceOwner(tree, BOUND_USER_ID, OWN_ID, "last", isDurable);
}

/** For a tree in which `free` has run to its end. */
function restore(tree: string): void {
  replaceOwner(tree, OWN_ID, BOUND_USER_ID, "last");
  replaceOwner(tree, SPARE_ID, OWN_ID, "first");
}

/** For a tree in which either may have been interrupted. */
function repair(tree: string): void {
  if (requireStatus(tree).uid === SPARE_ID) restore(tree);
  else if (isShiftUnfinished(tree)) replaceOwner(tree, SPARE_ID, OWN_ID, "first");
}

export const OWN_ID_TASKS = {
  "free-own-id": (tree: string): void => free(tree, true),
  "free-own-id-in-copy": (tree: string): void => free(tree, false),
  "restore-own-id": restore,
  "repair-own-id": repair,
} as const;
