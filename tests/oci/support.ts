import { rmSync } from "node:fs";
import { anyHost, makeBusyboxTree, outputOf, testHost } from "../support/host.ts";
import { program, testNeeding } from "../support/needs.ts";

export const bundleTest = (...needs) => testNeeding(anyHost, program("crun", "runc"), ...needs);

/** A bundle whose config.json a real runtime has written. Its root has none of the usual mount points. */
export class Bundle {
  static async make(box, generator = "runc spec") {
    const bundle = new Bundle();
    bundle.box = box;
    bundle.path = box.mkdir("bundle");
    bundle.root = makeBusyboxTree(box.mkdir("bundle/rootfs"));
    for (const name of ["proc", "sys", "dev", "run", "tmp"]) rmSync(`${bundle.root}/${name}`, { recursive: true });
    outputOf(await box.sh(generator, { cwd: bundle.path }));
    bundle.template = box.read("bundle/config.json");
    return bundle;
  }

  /** The template, without a terminal, running `script`, after `edit` has changed it. */
  config(script, edit = () => {}) {
    const config = JSON.parse(this.template);
    Object.assign(config.process, { terminal: false, args: ["sh", "-ec", script] });
    edit(config);
    return config;
  }

  runText(text, words = []) {
    this.box.write("bundle/config.json", text);
    return this.box.vessel(["spawn", "--quiet", `--oci-bundle=${this.path}`, ...words]);
  }

  run(script, edit, words) {
    return this.runText(JSON.stringify(this.config(script, edit), null, 2), words);
  }

  async output(script, edit, words) {
    return outputOf(await this.run(script, edit, words));
  }
}

/** Use as `await using bundle = await hostBundle()`. */
export async function hostBundle(generator) {
  const host = await testHost();
  const bundle = await Bundle.make(host, generator);
  return Object.assign(bundle, { [Symbol.asyncDispose]: () => host[Symbol.asyncDispose]() });
}
