/* Kernel interfaces that musl, or an older glibc, has no header for. The prefix avoids newer ones. */
#pragma once

#include <stdint.h>

/* Calls added since Linux 5.1 have the same number on every architecture. */
#define K_PIDFD_SEND_SIGNAL 424
#define K_OPEN_TREE 428
#define K_MOVE_MOUNT 429
#define K_FSOPEN 430
#define K_FSCONFIG 431
#define K_FSMOUNT 432
#define K_CLONE3 435
#define K_CLOSE_RANGE 436
#define K_OPENAT2 437
#define K_MOUNT_SETATTR 442

#define K_AT_RECURSIVE 0x8000
#define K_AT_STATX_DONT_SYNC 0x4000
#define K_STATX_TYPE 0x1
#define K_OPEN_TREE_CLONE 0x1
#define K_MOVE_MOUNT_F_EMPTY_PATH 0x4
#define K_MOVE_MOUNT_T_EMPTY_PATH 0x40
#define K_FSOPEN_CLOEXEC 0x1
#define K_FSMOUNT_CLOEXEC 0x1
#define K_FSCONFIG_CMD_CREATE 6
#define K_MOUNT_ATTR_IDMAP 0x100000
#define K_CLONE_INTO_CGROUP 0x200000000
#define K_CLOSE_RANGE_CLOEXEC 0x4
#define K_RESOLVE_NO_MAGICLINKS 0x2
#define K_RESOLVE_IN_ROOT 0x10
#define K_SECCOMP_SET_MODE_FILTER 1
#define K_TIOCGPTPEER 0x5441

#define K_PROC_MAGIC 0x9fa0
#define K_CGROUP_MAGIC 0x27e0eb
#define K_CGROUP2_MAGIC 0x63677270
#define K_DEVPTS_MAGIC 0x1cd1

struct k_open_how {
  uint64_t flags, mode, resolve;
};

struct k_statx {
  uint32_t before_mode[7];
  uint16_t mode, after_mode[113];
};

struct k_mount_attr {
  uint64_t set, clear, propagation, userns_fd;
};

struct k_clone_args {
  uint64_t flags, pidfd, child_tid, parent_tid, exit_signal, stack, stack_size, tls, set_tid, set_tid_size, cgroup;
};

struct k_filter_program {
  unsigned short length;
  const void *instructions;
};
