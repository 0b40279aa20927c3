/* What the helper's files share. Each op's operands are listed beside its definition. */
#pragma once

#include "kernel.h"
#include "plan.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* failure.c */
extern int report_fd;
/* Notes which call set errno, and returns -1 for the op to pass on. */
int failed(const char *call);
int failed_with(const char *call, int error);
/* Does not return when the instruction's severity is an error. */
void report_failure(const struct plan *plan, const struct instruction *in);

/* descriptors.c */
void close_keeping_errno(int *fd);
#define scoped_fd __attribute__((cleanup(close_keeping_errno))) int
int write_all(int fd, const char *bytes, size_t size);
void close_all_except(const int64_t *kept, size_t count);

/* procfs.c */
struct fd_path {
  char text[32];
};
bool is_file_system(int fd, long magic);
/* A verified procfs, opened on first use and kept across changes of root. */
int procfs(void);
void forget_procfs(void);
FILE *read_procfs(const char *path);
/* Names a descriptor relative to procfs(), for calls that take nothing but paths. */
struct fd_path fd_path(int fd);

/* resolve.c: a place is two strings, a trusted directory and a path that cannot leave it. */
enum creation { CREATE_NOTHING, CREATE_DIRECTORY, CREATE_FILE };
int open_place(char *const place[2], enum creation creation);
int open_parent(char *const place[2], enum creation creation, const char **name);
/* The S_IFMT bits of the mode, or -1. */
int type_of(int fd);
int own_new_entry(int directory, const char *name);

/* attributes.c */
int set_mount_attributes(int mount, bool recursive, const struct k_mount_attr *attributes);

/* tint.c: takes a terminal's output byte by byte. A sequence starts out zeroed. */
struct sequence {
  size_t length;
  char text[128];
};
bool needs_tint_after(struct sequence *sequence, char byte);

/* process.c */
int64_t milliseconds_now(void);
int exit_status_of(int wait_status);

/* signals.c */
void reset_signals(void);
bool is_ignored_by_caller(int number);
void stop_ignoring_signals(bool is_supervised);

/* supervisor.c */
extern bool is_supervised;
_Noreturn void supervise_child(pid_t child);

/* standby.c */
extern bool is_skipping_standby;
extern int standby_pipe;
void forbid_takeover(void);
int alert_standby(void);
void yield_to_standby(void);
void tell_standby_of_exit(int exit_status);

/* tee.c */
extern bool is_stderr_copied;

typedef int op_function(const struct instruction *in);
op_function op_owner, op_chown, op_directory, op_symlink, op_file, op_node, op_remove, op_setting;
op_function op_stage, op_switch_root, op_bind, op_mount, op_attributes, op_unmount;
op_function op_call, op_seccomp, op_loopback_up, op_chdir, op_handover, op_descriptors, op_exec;
op_function op_guardian;
op_function op_rendezvous, op_console, op_supervise, op_stub_init, op_relay, op_tee, op_standby, op_end_standby;
