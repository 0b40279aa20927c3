// Only type-checked, and without Node's types. Each @ts-expect-error marks a mistake that tsc has to find.
import {
  adverb,
  type ErrorCode,
  exportMachine,
  importMachine,
  type Launcher,
  listMachines,
  plan,
  run,
  type SpawnOptions,
  spawn,
  VesselError,
  wrap,
} from "vessel";

declare function is<Type>(value: Type): void;
declare const launcher: Launcher;
declare const isWanted: boolean;
declare const textOrNumber: string | number;

is<string>((await wrap([], { stdout: "capture" })).stdout);
is<string>((await spawn([], { stderr: "capture", volatile: String(1) })).stderr);
is<string>((await launcher.launch([], { stdout: "capture" })).stdout);
is<ReadableStream<Uint8Array>>(run([], { stdout: "pipe", share: ["/srv"] }).stdout);
is<WritableStream<Uint8Array>>(adverb([], { stdin: "pipe" }).stdin);
is<ReadableStream<Uint8Array>>(launcher.launch([], { stderr: "pipe" }).stderr);
// @ts-expect-error: nothing is captured.
is<string>((await wrap([])).stdout);
// @ts-expect-error: it may not be.
is<string>((await wrap([], { stdout: isWanted ? "capture" : undefined })).stdout);
// @ts-expect-error: it is no stream.
is<ReadableStream<Uint8Array>>(wrap([], { stdout: "capture" }).stdout);

const { success, aborted, timedOut } = await wrap([], { timeout: 1, gracePeriod: 1, throwOnFailure: true });
is<boolean[]>([success, aborted, timedOut]);
is<[string, string[], Uint8Array, number]>(
  await Promise.all([wrap([]).text(), wrap([]).lines(), wrap([]).bytes(), wrap([]).json<number>()]),
);
for await (const line of wrap([]).lines()) is<string>(line);
await using child = wrap([], { env: { A: "1", B: undefined }, cwd: new URL("file:///"), runtime: new URL("file:///") });
is<number>(child.pid);
await spawn([], { volatile: true, register: false, privateUsers: "pick", user: 1000, port: [80, "tcp:1:2"] });
await adverb([], { terminateTimeout: textOrNumber });
is<SpawnOptions<string>>({ volatile: String(1) });

// @ts-expect-error: no such mode.
await spawn([], { volatile: "nonsense" });
// @ts-expect-error: no such mode.
is<SpawnOptions>({ volatile: "nonsense" });
// @ts-expect-error: no such mode.
await plan("spawn", [], { console: "pip" });
// @ts-expect-error: neither yes nor no.
await spawn([], { noNewPrivileges: "maybe" });
// @ts-expect-error: a path is no number.
await wrap([], { runtime: 5 });
// @ts-expect-error: a path is no number.
launcher.launch([], { directory: 5 });
// @ts-expect-error: no number.
await adverb([], { terminateTimeout: "soon" });
// @ts-expect-error: no number.
await adverb([], { passFd: [3, "four"] });
// @ts-expect-error: no such option.
await wrap([], { stdout: "capture", runtmie: "/" });
// @ts-expect-error: no such output.
await wrap([], { stdout: "ignore" });
// @ts-expect-error: no string.
await run([], { env: { A: 1 } });

is<string>((await importMachine(new Uint8Array(), { name: "a", ref: "b" })).path);
is<("running" | "busy" | "stopped")[]>((await listMachines()).map(({ state }) => state));
// @ts-expect-error: no such compression.
await exportMachine("a", new WritableStream(), { compression: "zip" });

export function codeOf(error: unknown): ErrorCode | undefined {
  if (!(error instanceof VesselError)) return undefined;
  // @ts-expect-error: no such code.
  return error.code === "RUNTIME_MISING" ? undefined : error.code;
}
