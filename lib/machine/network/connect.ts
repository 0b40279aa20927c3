// Connects a container, whose first process waits in its new network namespace, to the host.

import { attempt } from "../../cli/errors.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { NetworkAction } from "../../plan/host-actions.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import type { NetworkEnds } from "./interfaces.ts";
import { addChild, addVeth, lendInterface } from "./interfaces.ts";
import { NetworkNamespace, OWN_NAMESPACE } from "./namespace.ts";
import { forwardPorts } from "./ports.ts";

const ACTION = "Cannot set up the container's network";
const FAILED = { code: "NETWORK_FAILED" } as const;

function hold(path: string, cleanup: Cleanup): NetworkNamespace {
  const namespace = attempt(ACTION, FAILED, () => new NetworkNamespace(path));
  cleanup.defer(() => namespace.close());
  return namespace;
}

export class NetworkConnection {
  /** The indexes of the host's interfaces that lead to the container, for machined. */
  readonly hostIndexes: number[] = [];
  readonly #ends: NetworkEnds;
  readonly #loop: EventLoop;

  /** `cleanup` undoes all that is done. Forwarded ports follow the container's address while `loop` runs. */
  constructor(leader: number, loop: EventLoop, cleanup: Cleanup) {
    // Holding the container's namespace keeps borrowed interfaces alive after its last process, until they are back.
    this.#ends = { host: hold(OWN_NAMESPACE, cleanup), inside: hold(`/proc/${leader}/ns/net`, cleanup), cleanup };
    this.#loop = loop;
  }

  apply(action: NetworkAction): void {
    const ends = this.#ends;
    attempt(ACTION, FAILED, () => {
      if (action.op === "move-interface") lendInterface(ends, action.host, action.inside);
      else if (action.op === "forward-ports") forwardPorts(action.ports, ends.inside, this.#loop, ends.cleanup);
      else if (action.op !== "veth") addChild(ends, action.op, action.parent, action.inside);
      else {
        const { index } = addVeth(ends, action);
        if (action.isMain) this.hostIndexes.push(index);
      }
    });
  }
}
