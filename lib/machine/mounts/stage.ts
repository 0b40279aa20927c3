// The mount namespace in which a container's root is put together. Usually its steps only collect, and the helper that
// starts the container takes them all. But some decisions have to see mounts, and some steps may fail and leave a
// second way open; then helpers take turns in the namespace before that last one starts.

import { VesselError } from "../../cli/errors.ts";
import { userNamespaceFailure } from "../../plan/namespaces.ts";
import { CONTAINER_AREA, HOST_AREA, here, inContainer, onHost } from "../../plan/places.ts";
import { withPausedHelper } from "../../plan/rendezvous.ts";
import type { Failure, Step } from "../../plan/steps.ts";
import { close, descriptorPath, O_PATH, O_RDONLY, open } from "../../sys/descriptors.ts";
import type { Owner } from "../../sys/id-maps.ts";
import { Tree } from "../../tree/tree.ts";

/** A mode in a step is meant as it stands. */
const EXACT_MODES: Step = { op: "umask", mask: 0 };

export class Stage {
  /** Has the container's root own what later steps create. */
  readonly ownedByRoot: Step;
  readonly #entry: readonly Step[];
  readonly #dryRunRoot: string | undefined;
  #pending: Step[];
  /** The host's directory, for as long as the container's root is nothing but a bind of it. */
  #boundTree: string | undefined;
  #handles: { readonly namespace: number; readonly root: number } | undefined;

  /**
   * `entry` gives a helper its privileges. With `dryRunRoot` no step is taken, and that directory of the host stands in
   * for the container's root.
   */
  constructor(entry: readonly Step[], root: Owner, dryRunRoot: string | undefined) {
    this.#entry = entry;
    this.#dryRunRoot = dryRunRoot;
    this.ownedByRoot = root.uid === 0 && root.gid === 0 ? { op: "owner", uid: -1, gid: -1 } : { op: "owner", ...root };
    const failure = entry.length > 0 ? userNamespaceFailure() : undefined;
    this.#pending = [
      ...entry,
      EXACT_MODES,
      { op: "unshare", namespaces: ["mount"], failure },
      { op: "stage", failure },
      // Each later helper looks for procfs in the usual place.
      { op: "symlink", target: here("/proc"), text: `${HOST_AREA}/proc` },
      this.ownedByRoot,
    ];
  }

  /** Makes a directory of the host the container's root. */
  bindRoot(tree: string, failure: Failure): void {
    const target = inContainer("/");
    this.add([
      { op: "bind", source: onHost(tree), target, failure },
      { op: "attributes", target, recursive: true, propagation: "private" },
    ]);
    this.#boundTree = tree;
  }

  add(steps: readonly Step[]): void {
    if (steps.length > 0) this.#boundTree = undefined;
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
    const onHostAlready = this.#dryRunRoot ?? this.#boundTree;
    if (onHostAlready !== undefined) return new Tree(onHostAlready);
    this.#flush();
    return new Tree(`${descriptorPath(this.#handles?.root ?? -1)}/${CONTAINER_AREA}`);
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
    return [...this.#entry, join, EXACT_MODES, this.ownedByRoot, ...pending];
  }

  /** Lets go of the host's mounts, which the stage would keep busy. */
  close(): void {
    if (this.#handles) for (const fd of [this.#handles.root, this.#handles.namespace]) close(fd);
    this.#handles = undefined;
  }

  #flush(): void {
    if (this.#dryRunRoot !== undefined || this.#pending.length === 0) return;
    withPausedHelper(this.handOver(), (pid) => {
      this.#handles ??= { namespace: open(`/proc/${pid}/ns/mnt`, O_RDONLY), root: open(`/proc/${pid}/root`, O_PATH) };
    });
  }
}
