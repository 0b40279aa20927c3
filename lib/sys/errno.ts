const ERRORS = {
  EPERM: [1, "the operation is not permitted"],
  ENOENT: [2, "it does not exist"],
  ESRCH: [3, "there is no such process"],
  EINTR: [4, "a signal interrupted it"],
  EIO: [5, "the device reported an input/output error"],
  ENXIO: [6, "there is no such device or address"],
  E2BIG: [7, "the argument list is too long"],
  ENOEXEC: [8, "it is not a program that this system can run"],
  EBADF: [9, "the descriptor is not open"],
  ECHILD: [10, "there is no such child process"],
  EAGAIN: [11, "it is busy"],
  ENOMEM: [12, "there is not enough memory"],
  EACCES: [13, "permission is denied"],
  EBUSY: [16, "it is in use"],
  EEXIST: [17, "it already exists"],
  EXDEV: [18, "it is on another file system"],
  ENODEV: [19, "the kernel does not support this kind of device or file system"],
  ENOTDIR: [20, "it is not a directory"],
  EISDIR: [21, "it is a directory"],
  EINVAL: [22, "the kernel refused an argument"],
  ENFILE: [23, "the system has too many open files"],
  EMFILE: [24, "too many files are open"],
  ENOTTY: [25, "it is not a terminal, or not that kind of device"],
  ETXTBSY: [26, "the program is running or being written"],
  EFBIG: [27, "it is too large"],
  ENOSPC: [28, "no space is left on the device"],
  ESPIPE: [29, "it cannot seek"],
  EROFS: [30, "the file system is read-only"],
  EMLINK: [31, "it has too many links"],
  EPIPE: [32, "the other end is closed"],
  ERANGE: [34, "a value is out of range"],
  EDEADLK: [35, "waiting would deadlock"],
  ENAMETOOLONG: [36, "the name is too long"],
  ENOLCK: [37, "the file system has no locks"],
  ENOSYS: [38, "the kernel does not offer this call"],
  ENOTEMPTY: [39, "the directory is not empty"],
  ELOOP: [40, "there are too many levels of symbolic links"],
  ENODATA: [61, "there is no such data"],
  EOVERFLOW: [75, "a value is too large for its type"],
  ELIBACC: [79, "a library or interpreter that it needs is missing"],
  EUSERS: [87, "too many are nested"],
  ENOTSOCK: [88, "it is not a socket"],
  EMSGSIZE: [90, "the message is too long"],
  EPROTONOSUPPORT: [93, "the protocol is not supported"],
  EOPNOTSUPP: [95, "the operation is not supported here"],
  EAFNOSUPPORT: [97, "the address family is not supported"],
  EADDRINUSE: [98, "the address is in use"],
  EADDRNOTAVAIL: [99, "the address is not available"],
  ECONNABORTED: [103, "the connection was aborted"],
  ECONNRESET: [104, "the connection was reset"],
  ENOBUFS: [105, "no buffer space is left"],
  ENOTCONN: [107, "it is not connected"],
  ETOOMANYREFS: [109, "too many descriptors are in flight"],
  ETIMEDOUT: [110, "it timed out"],
  ECONNREFUSED: [111, "nothing is listening there"],
  EINPROGRESS: [115, "it is still in progress"],
  ESTALE: [116, "it was replaced in the meantime"],
  EUCLEAN: [117, "the file system is damaged"],
  EDQUOT: [122, "the disk quota is used up"],
} as const;

export type ErrnoName = keyof typeof ERRORS;

export function errnoNumber(name: ErrnoName): number {
  return ERRORS[name][0];
}

export function errnoName(errno: number): ErrnoName | undefined {
  return (Object.keys(ERRORS) as ErrnoName[]).find((name) => errnoNumber(name) === errno);
}

/** A clause that can follow "Cannot open X: ". */
export function describeErrno(errno: number): string {
  const name = errnoName(errno);
  return name ? ERRORS[name][1] : `the kernel reported error ${errno}`;
}

/** A failed system call. Code that knows the purpose of the call turns it into a `VesselError`. */
export class SystemError extends Error {
  readonly call: string;
  readonly errno: number;
  readonly path: string | undefined;

  constructor(call: string, errno: number, path?: string) {
    super(describeErrno(errno));
    this.call = call;
    this.errno = errno;
    this.path = path;
  }
}

/** With no names, any failed system call matches. */
export function isSystemError(error: unknown, ...names: ErrnoName[]): error is SystemError {
  if (!(error instanceof SystemError)) return false;
  return names.length === 0 || names.some((name) => errnoNumber(name) === error.errno);
}

/** Gives `undefined` where `action` fails with one of the named errors, or with any if none is named. */
export function orUndefined<T>(action: () => T, ...names: ErrnoName[]): T | undefined {
  try {
    return action();
  } catch (error) {
    if (isSystemError(error, ...names)) return undefined;
    throw error;
  }
}
