/* Changes the process itself, and finally replaces it with the command. */
#include "failure.h"
#include "io.h"
#include "ops.h"
#include "resolve.h"
#include "signals.h"
#include "supervisor.h"

#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#define CALL_ARGUMENTS 6
#define BPF_INSTRUCTION_SIZE 8

/* One system call whose arguments the planner laid out: credentials, limits, names, namespaces. */
int op_call(struct call_operands operands) {
  long registers[CALL_ARGUMENTS] = {0};
  if (operands.arguments.count > CALL_ARGUMENTS)
    return failed_with(operands.name, E2BIG);
  for (size_t i = 0; i < operands.arguments.count; i++) {
    uint64_t value = operands.arguments.items[i];
    bool is_offset = operands.offset_mask & (1 << i);
    if (is_offset && value > operands.memory.size)
      return failed_with(operands.name, EFAULT);
    registers[i] = is_offset ? (long)(operands.memory.bytes + value) : (long)value;
  }
  if (syscall(operands.number, registers[0], registers[1], registers[2], registers[3], registers[4], registers[5]) < 0)
    return failed(operands.name);
  return 0;
}

int op_seccomp(struct seccomp_operands operands) {
  const size_t length = operands.program.size / BPF_INSTRUCTION_SIZE;
  if (length > USHRT_MAX)
    return failed_with("seccomp", E2BIG);
  struct k_filter_program program = {length, operands.program.bytes};
  return syscall(SYS_seccomp, K_SECCOMP_SET_MODE_FILTER, operands.flags, &program) < 0 ? failed("seccomp") : 0;
}

/* The socket has to be made inside the new network namespace, where the planner is not. */
int op_loopback_up(void) {
  struct ifreq request = {.ifr_name = "lo", .ifr_flags = IFF_UP | IFF_LOOPBACK};
  scoped_fd control = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  return control < 0 || ioctl(control, SIOCSIFFLAGS, &request) < 0 ? failed("ioctl") : 0;
}

/* Enters the first directory that it can. */
int op_chdir(struct chdir_operands operands) {
  errno = ENOENT;
  for (size_t i = 0; i < operands.directories.count; i++) {
    /* A magic link in the tree could lead out of the root, or to a descriptor of ours (runc CVE-2024-21626). */
    scoped_fd directory = open_place((struct place){"/", operands.directories.items[i]}, CREATE_NOTHING);
    if (directory >= 0 && fchdir(directory) == 0)
      return 0;
  }
  return failed("chdir");
}

/* Leaves the rest of the plan to a new process, which our parent owns and can wait for. */
int op_handover(struct handover_operands operands) {
  const uint64_t flags = operands.clone_flags | CLONE_PARENT;
  struct k_clone_args placed = {.flags = flags | K_CLONE_INTO_CGROUP, .cgroup = operands.cgroup};
  pid_t sibling = operands.cgroup < 0 ? -1 : syscall(K_CLONE3, &placed, sizeof placed);
  if (sibling < 0)
    sibling = syscall(SYS_clone, flags | SIGCHLD, NULL, NULL, NULL, NULL);
  if (sibling > 0)
    _exit(0);
  return sibling < 0 ? failed("clone") : 0;
}

/* As execvp does, hands a file that the kernel does not know to the shell. */
static void exec_with_shell(char *shell, char *script, char **arguments, size_t count, char **environment) {
  char **longer = calloc(count + 2, sizeof *longer);
  if (longer) {
    longer[0] = shell;
    longer[1] = script;
    memcpy(longer + 2, arguments + 1, (count - 1) * sizeof *longer);
    execve(shell, longer, environment);
  }
  free(longer);
  errno = ENOEXEC;
}

/* Returns the errno that best explains why none of the paths could be run. */
static int exec_first(struct exec_operands operands, char **arguments, char **environment) {
  int error = ENOENT;
  for (size_t i = 0; i < operands.paths.count; i++) {
    char *path = operands.paths.items[i];
    execve(path, arguments, environment);
    if (errno == ENOEXEC && *operands.shell != '\0')
      exec_with_shell(operands.shell, path, arguments, operands.argv.count, environment);
    int reason = errno;
    bool exists = access(path, F_OK) == 0;
    /* ENOENT for a file that exists is about its interpreter, and deserves other words. */
    if (exists)
      error = reason == ENOENT ? ELIBACC : reason;
    else if (operands.paths.count == 1 && reason != ENOTDIR)
      error = reason;
  }
  return error;
}

static char **null_terminated(struct strings list) {
  char **copy = calloc(list.count + 1, sizeof *copy);
  return copy ? memcpy(copy, list.items, list.count * sizeof *copy) : NULL;
}

int op_exec(struct exec_operands operands) {
  if (operands.argv.count == 0)
    return failed_with("execve", EINVAL);
  char **arguments = null_terminated(operands.argv), **environment = null_terminated(operands.environment);
  if (!operands.keeps_ignored_signals)
    stop_ignoring_signals(is_supervised);
  int error = arguments && environment ? exec_first(operands, arguments, environment) : ENOMEM;
  free(arguments);
  free(environment);
  return failed_with("execve", error);
}
