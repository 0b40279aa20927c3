// The mount namespace in which a container's root is put together. Some decisions have to see that root, and
// some steps may fail and leave a second way open, so several helpers take turns in it before the last one starts.
import { VesselError } from "../../cli/errors.ts";
import { userNamespaceFailure } from "../../plan/namespaces.ts";
import { CONTAINER_AREA, HOST_AREA, here } from "../../plan/places.ts";
import { withPausedHelper } from "../../plan/rendezvous.ts";
import type { Step } from "../../plan/steps.ts";
import { close, descriptorPath, O_PATH, O_RDONLY, open } from "../../sys/descriptors.ts";
import { Tree } from "../../tree/tree.ts";
import type { Authority } from "../authority.ts";
import type { Owner } from "../users/identity.ts";

/** A mode in a step is meant as it stands. */
const EXACT_MODES: Step = { op: "umask", mask: 0 };

export class Stage {
  /** Has the container's root own what later steps create. */
  readonly ownedByRoot: Step;
  readonly #authority: Authority;
  readonly #rehearsedRoot: string | undefined;
  #pending: Step[];
  #handles: { readonly namespace: number; readonly root: number } | undefined;

  /** With `rehearsedRoot` no step is taken, and that directory of the host stands in for the container's root. */
  constructor(authority: Authority, root: Owner, rehearsedRoot: string | undefined) {
    this.#authority = authority;
    this.#rehearsedRoot = rehearsedRoot;
    this.ownedByRoot = root.uid === 0 && root.gid === 0 ? { op: "owner", uid: -1, gid: -1 } : { op: "owner", ...root };
    const failure = authority.entry.length > 0 ? userNamespaceFailure() : undefined;
    this.#pending = [
      ...authority.entry,
      EXACT_MODES,
      { op: "unshare", namespaces: ["mount"], failure },
      { op: "stage", failure },
      // Each later helper looks for procfs in the usual place.
      { op: "symlink", target: here("/proc"), text: `${HOST_AREA}/proc` },
      this.ownedByRoot,
    ];
  }

  add(steps: readonly Step[]): void {
    for (const step of steps) this.#pending.push(step);
  }

  /** Takes the steps now, and gives their failure if they have one. */
  attempt(steps: readonly Step[]): VesselError | undefined {
    this.#flush();
    this.add(steps);
    try {
      this.#flush();
      return undefined;
    } catch (error) {
      if (!(error instanceof VesselError) || error.code === "INTERRUPTED") throw error;
      return error;
    }
  }

  /** The container's root as it is after all steps so far. */
  view(): Tree {
    this.#flush();
    return new Tree(this.#rehearsedRoot ?? this.pathOf(`/${CONTAINER_AREA}`));
  }

  /** Where this process finds a path of the stage. */
  pathOf(path: string): string {
    return descriptorPath(this.#handles?.root ?? -1) + path;
  }

  /** The steps that bring another helper to where all steps so far have been taken. */
  enter(): Step[] {
    this.#flush();
    return this.handOver();
  }

  /** What a helper must do to carry on from here, the steps that are still pending included. */
  handOver(): Step[] {
    const pending = this.#pending;
    this.#pending = [];
    if (!this.#handles) return pending;
    const join: Step = { op: "join", fd: this.#handles.namespace, namespaces: ["mount"] };
    return [...this.#authority.entry, join, EXACT_MODES, this.ownedByRoot, ...pending];
  }

  /** Lets go of the host's mounts, which the stage would keep busy. */
  close(): void {
    if (this.#handles) for (const fd of [this.#handles.root, this.#handles.namespace]) close(fd);
    this.#handles = undefined;
  }

  #flush(): void {
    if (this.#rehearsedRoot !== undefined || this.#pending.length === 0) return;
    withPausedHelper(this.handOver(), (pid) => {
      this.#handles ??= { namespace: open(`/proc/${pid}/ns/mnt`, O_RDONLY), root: open(`/proc/${pid}/root`, O_PATH) };
    });
  }
}
