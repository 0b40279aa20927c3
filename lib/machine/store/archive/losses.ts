// What an archive holds and the tree did not get.

export type LossKind = "owner" | "set-id" | "device" | "attribute";

export interface Loss {
  readonly kind: LossKind;
  /** How many entries of the archive it concerns. */
  readonly count: number;
  /** The path in the tree of the first of them. */
  readonly example: string;
  /** That entry's owner as UID:GID, or the name of its attribute. */
  readonly detail: string | null;
}

export class Losses {
  readonly #byKind = new Map<LossKind, Loss>();

  add(kind: LossKind, example: string, detail: string | null = null): void {
    const earlier = this.#byKind.get(kind) ?? { kind, count: 0, example, detail };
    this.#byKind.set(kind, { ...earlier, count: earlier.count + 1 });
  }

  list(): Loss[] {
    return [...this.#byKind.values()];
  }
}
