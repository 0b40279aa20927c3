/** A further file system of an image. */
export interface MountedPartition {
  /** Where it is mounted for us, and where it belongs in the container. */
  readonly source: string;
  readonly destination: string;
  readonly readOnly: boolean;
}

/** What the container's root is made from, as directories that this process sees. */
export interface RootSource {
  readonly root: string;
  readonly partitions: readonly MountedPartition[];
  /** Whether it cannot be written, whatever the options say. */
  readonly readOnly: boolean;
  readonly is32Bit: boolean;
}
