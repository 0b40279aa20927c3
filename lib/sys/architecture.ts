// Everything that differs between processors. Only x86-64 is filled in.

export const SYSCALL = {
  read: 0,
  write: 1,
  close: 3,
  poll: 7,
  lseek: 8,
  mmap: 9,
  mprotect: 10,
  munmap: 11,
  rt_sigaction: 13,
  rt_sigprocmask: 14,
  ioctl: 16,
  pread64: 17,
  pwrite64: 18,
  nanosleep: 35,
  getpid: 39,
  sendfile: 40,
  socket: 41,
  connect: 42,
  sendto: 44,
  recvfrom: 45,
  sendmsg: 46,
  recvmsg: 47,
  shutdown: 48,
  bind: 49,
  listen: 50,
  getsockname: 51,
  getpeername: 52,
  socketpair: 53,
  setsockopt: 54,
  getsockopt: 55,
  execve: 59,
  wait4: 61,
  kill: 62,
  uname: 63,
  fcntl: 72,
  flock: 73,
  fsync: 74,
  ftruncate: 77,
  getcwd: 79,
  chdir: 80,
  fchdir: 81,
  fchmod: 91,
  fchown: 93,
  umask: 95,
  sysinfo: 99,
  getuid: 102,
  getgid: 104,
  geteuid: 107,
  getegid: 108,
  setpgid: 109,
  getppid: 110,
  setsid: 112,
  getgroups: 115,
  setgroups: 116,
  setresuid: 117,
  setresgid: 119,
  getpgid: 121,
  getsid: 124,
  capget: 125,
  capset: 126,
  personality: 135,
  statfs: 137,
  fstatfs: 138,
  prctl: 157,
  chroot: 161,
  mount: 165,
  umount2: 166,
  sethostname: 170,
  setdomainname: 171,
  setxattr: 188,
  lsetxattr: 189,
  fsetxattr: 190,
  getxattr: 191,
  lgetxattr: 192,
  fgetxattr: 193,
  listxattr: 194,
  llistxattr: 195,
  flistxattr: 196,
  fremovexattr: 199,
  sched_setaffinity: 203,
  sched_getaffinity: 204,
  getdents64: 217,
  clock_gettime: 228,
  exit_group: 231,
  waitid: 247,
  add_key: 248,
  keyctl: 250,
  inotify_add_watch: 254,
  openat: 257,
  mkdirat: 258,
  mknodat: 259,
  fchownat: 260,
  unlinkat: 263,
  linkat: 265,
  symlinkat: 266,
  readlinkat: 267,
  fchmodat: 268,
  faccessat: 269,
  ppoll: 271,
  unshare: 272,
  utimensat: 280,
  fallocate: 285,
  accept4: 288,
  dup3: 292,
  pipe2: 293,
  inotify_init1: 294,
  prlimit64: 302,
  syncfs: 306,
  setns: 308,
  renameat2: 316,
  seccomp: 317,
  getrandom: 318,
  memfd_create: 319,
  bpf: 321,
  execveat: 322,
  copy_file_range: 326,
  statx: 332,
  pidfd_send_signal: 424,
  open_tree: 428,
  move_mount: 429,
  fsopen: 430,
  fsconfig: 431,
  fsmount: 432,
  pidfd_open: 434,
  close_range: 436,
  openat2: 437,
  pidfd_getfd: 438,
  mount_setattr: 442,
} as const;

export type SyscallName = keyof typeof SYSCALL;

export const O_DIRECTORY = 0o200000;
export const O_NOFOLLOW = 0o400000;

/** The ways into ioctl(2) that a seccomp filter has to know: x86-64, x32 and i386. */
export const IOCTL_ENTRIES = [
  { auditArchitecture: 0xc000003e, number: SYSCALL.ioctl },
  { auditArchitecture: 0xc000003e, number: 0x40000000 + 514 },
  { auditArchitecture: 0x40000003, number: 54 },
] as const;

export interface SignalHandlerCode {
  readonly code: Uint8Array;
  /** Where the code starts that returns from a handler to the kernel. */
  readonly restorerOffset: number;
}

/** A signal handler that writes the signal's number to `fd` as one byte. */
export function selfPipeHandler(fd: number): SignalHandlerCode {
  const littleEndianFd = new Uint8Array(Int32Array.of(fd).buffer);
  const handler = [
    [0x57], // push rdi
    [0x48, 0x89, 0xe6], // mov rsi, rsp
    [0xbf, ...littleEndianFd], // mov edi, fd
    [0xba, 1, 0, 0, 0], // mov edx, 1
    [0xb8, SYSCALL.write, 0, 0, 0], // mov eax, SYS_write
    [0x0f, 0x05], // syscall
    [0x5f], // pop rdi
    [0xc3], // ret
  ].flat();
  const restorer = [
    [0xb8, 15, 0, 0, 0], // mov eax, SYS_rt_sigreturn
    [0x0f, 0x05], // syscall
  ].flat();
  return { code: Uint8Array.from([...handler, ...restorer]), restorerOffset: handler.length };
}
