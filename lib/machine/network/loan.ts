// An interface of the host's that a container has for a while.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { errnoNumber, isSystemError, orUndefined } from "../../sys/errno.ts";
import { addAlternativeName, findLink, type NetworkLink, refreshLink, removeAlternativeName } from "./links.ts";
import type { NetworkNamespace } from "./namespace.ts";
import { transferLink, transitName } from "./transfer.ts";

export class Loan {
  readonly #host: NetworkNamespace;
  readonly #inside: NetworkNamespace;
  readonly #original: NetworkLink;
  readonly #name: string;
  #lent: NetworkLink | undefined;

  /** `name` is free in the container. */
  constructor(host: NetworkNamespace, original: NetworkLink, inside: NetworkNamespace, name: string) {
    this.#host = host;
    this.#inside = inside;
    this.#original = original;
    this.#name = name;
  }

  lend(): void {
    this.#lent = transferLink(this.#host, this.#original, this.#inside, this.#name);
    // As in systemd-nspawn, an interface that takes one of its alternative names still answers to the name it had.
    const { name, alternativeNames } = this.#original;
    if (alternativeNames.includes(this.#name) && !findLink(this.#inside, name))
      addAlternativeName(this.#inside, this.#lent, name);
  }

  /** Gives the host its interface with the names that it had, however far `lend` came. */
  takeBack(): void {
    try {
      const lent = this.#findInside();
      this.#restoreAlternativeNames(lent ? this.#moveBack(lent) : refreshLink(this.#host, this.#original));
    } catch (error) {
      if (!isSystemError(error)) throw error;
      const cause = error.errno === errnoNumber("ENODEV") ? "the container no longer has it" : error.message;
      log.warning(`Cannot move ${quote(this.#original.name)} back to the host: ${cause}`);
    }
  }

  #findInside(): NetworkLink | undefined {
    if (this.#lent) return refreshLink(this.#inside, this.#lent);
    if (orUndefined(() => refreshLink(this.#host, this.#original), "ENODEV")) return undefined;
    const names = [this.#name, transitName(this.#original), this.#original.name];
    return names.map((name) => findLink(this.#inside, name)).find(Boolean);
  }

  /** Under another name is better than not at all: a virtual interface would end with the container. */
  #moveBack(lent: NetworkLink): NetworkLink {
    const { name, alternativeNames } = this.#original;
    for (const added of lent.alternativeNames)
      if (!alternativeNames.includes(added)) removeAlternativeName(this.#inside, lent, added);
    const free = [name, lent.name].find((each) => !findLink(this.#host, each)) ?? transitName(this.#original);
    const back = transferLink(this.#inside, refreshLink(this.#inside, lent), this.#host, free);
    if (free !== name) log.warning(`The host has a new ${quote(name)}, so the old one came back as ${quote(free)}`);
    return back;
  }

  #restoreAlternativeNames(link: NetworkLink): void {
    for (const name of this.#original.alternativeNames) {
      const holder = findLink(this.#host, name);
      if (!holder) addAlternativeName(this.#host, link, name);
      else if (holder.index !== link.index)
        log.warning(`Cannot give ${quote(link.name)} its name ${quote(name)} back: ${quote(holder.name)} has it now`);
    }
  }
}
