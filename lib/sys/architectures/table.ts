// What has to be known about a processor architecture. Each file beside this one fills it in for one.

/** A kind of program, as the dynamic loader and the graphics drivers tell them apart. */
export interface Abi {
  /** Debian's multiarch name, which Steam's runtimes use for directories. */
  readonly tuple: string;
  readonly bits: 32 | 64;
  /** e_machine in an ELF header. */
  readonly machine: number;
  /** The well-known path of the dynamic loader. */
  readonly loader: string;
  /** The flags of its entries in ld.so.cache. The first is what ldconfig writes today. */
  readonly cacheFlags: readonly [number, ...number[]];
  /** What OpenXR calls it. */
  readonly architecture: string;
  /** What the loader may expand ${PLATFORM} to. No name belongs to two ABIs. */
  readonly platforms: readonly string[];
  /** The name of its cache in /etc on Exherbo, which has one for each ABI. */
  readonly exherboCache: string;
  /** The directory in which Steam keeps its overlay for this ABI. */
  readonly steamDirectory?: string;
}

export type SyscallAbi = "x86-64" | "x32" | "i386" | "arm64" | "arm";

/** One way into the kernel, as a seccomp filter sees it. */
export interface SyscallEntry {
  readonly abi: SyscallAbi;
  /** What libseccomp and OCI bundles call it. */
  readonly seccompName: string;
  /** An AUDIT_ARCH_* value. */
  readonly auditArchitecture: number;
  /** What is added to the number of each call. It tells apart two entries with one audit architecture. */
  readonly firstNumber: number;
  readonly argumentBits: 32 | 64;
  /** The number of ioctl(2), without `firstNumber`. */
  readonly ioctl: number;
}

export type PersonalityName = "x86-64" | "x86" | "arm64" | "arm";

/** A kind of operating system that the kernel can run. */
export interface Personality {
  /** What systemd calls it, in --personality and in the names of versioned images. */
  readonly name: PersonalityName;
  /** Its types in the Discoverable Partitions Specification. */
  readonly partitionTypes: Readonly<Record<`${"root" | "usr"}${"" | "-verity" | "-verity-sig"}`, string>>;
}

export interface SignalHandlerCode {
  readonly code: Uint8Array;
  /** Where the code starts that returns from a handler to the kernel. */
  readonly restorerOffset: number;
}

export interface Architecture<Call extends string = string> {
  /** What `uname -m` prints. */
  readonly name: string;
  /** What container images call it. */
  readonly ociName: string;
  readonly syscalls: Readonly<Record<Call, number>>;
  /** The flags of open(2) that Vessel uses and that are not the same everywhere. */
  readonly openFlags: { readonly O_DIRECTORY: number; readonly O_NOFOLLOW: number };
  /** Whether a plain `char` of C is signed, which decides the order of names in ld.so.cache. */
  readonly isCharSigned: boolean;
  /** The native one comes first. */
  readonly syscallEntries: readonly [SyscallEntry, ...SyscallEntry[]];
  /** Those whose graphics drivers a game gets. The native one comes first. */
  readonly abis: readonly [Abi, ...Abi[]];
  readonly native: Personality;
  /** The 32-bit architecture that the native one can also run. */
  readonly companion: Personality;
  /** A signal handler that writes the signal's number to `fd` as one byte. */
  readonly selfPipeHandler: (fd: number) => SignalHandlerCode;
}
