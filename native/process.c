/* Changes the process itself, and finally replaces it with the command. */
#include "helper.h"

#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>

#define CALL_ARGUMENTS 6
#define BPF_INSTRUCTION_SIZE 8
#define STATUS_SIGNAL_BASE 128

int64_t milliseconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000) + now.tv_nsec / 1000000;
}

int exit_status_of(int wait_status) {
  return WIFSIGNALED(wait_status) ? STATUS_SIGNAL_BASE + WTERMSIG(wait_status) : WEXITSTATUS(wait_status);
}

/*
 * One system call whose arguments the planner laid out: credentials, limits, names, namespaces.
 * Numbers: the call, a bit for each argument that is an offset into the data, six arguments.
 * Strings: the call's name.
 */
int op_call(const struct instruction *in) {
  long arguments[CALL_ARGUMENTS];
  for (int i = 0; i < CALL_ARGUMENTS; i++) {
    uint64_t value = in->numbers[2 + i];
    bool is_offset = in->numbers[1] & (1 << i);
    if (is_offset && value > in->data_size)
      return failed_with(in->strings[0], EFAULT);
    arguments[i] = is_offset ? (long)(in->data + value) : (long)value;
  }
  if (syscall(in->numbers[0], arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]) < 0)
    return failed(in->strings[0]);
  return 0;
}

/* Numbers: SECCOMP_FILTER_FLAG_*. Data: the BPF program. */
int op_seccomp(const struct instruction *in) {
  if (in->data_size / BPF_INSTRUCTION_SIZE > USHRT_MAX)
    return failed_with("seccomp", E2BIG);
  struct k_filter_program program = {in->data_size / BPF_INSTRUCTION_SIZE, in->data};
  return syscall(SYS_seccomp, K_SECCOMP_SET_MODE_FILTER, in->numbers[0], &program) < 0 ? failed("seccomp") : 0;
}

/* The socket has to be made inside the new network namespace, where the planner is not. */
int op_loopback_up(const struct instruction *in) {
  (void)in;
  struct ifreq request = {.ifr_name = "lo", .ifr_flags = IFF_UP | IFF_LOOPBACK};
  scoped_fd control = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  return control < 0 || ioctl(control, SIOCSIFFLAGS, &request) < 0 ? failed("ioctl") : 0;
}

/* Strings: directories; the first that can be entered is. */
int op_chdir(const struct instruction *in) {
  for (char **path = in->strings; *path; path++) {
    /* A magic link in the tree could lead out of the root, or to a descriptor of ours (runc CVE-2024-21626). */
    scoped_fd directory = open_place((char *[]){"/", *path}, CREATE_NOTHING);
    if (directory >= 0 && fchdir(directory) == 0)
      return 0;
  }
  return failed("chdir");
}

/*
 * Leaves the rest of the plan to a new process, which our parent owns and can wait for.
 * Numbers: the CLONE_NEW* flags of that process; a cgroup to start it in if the kernel lets us, or -1.
 */
int op_handover(const struct instruction *in) {
  const uint64_t flags = in->numbers[0] | CLONE_PARENT;
  struct k_clone_args placed = {.flags = flags | K_CLONE_INTO_CGROUP, .cgroup = in->numbers[1]};
  pid_t successor = in->numbers[1] < 0 ? -1 : syscall(K_CLONE3, &placed, sizeof placed);
  if (successor < 0)
    successor = syscall(SYS_clone, flags | SIGCHLD, NULL, NULL, NULL, NULL);
  if (successor > 0)
    _exit(0);
  return successor < 0 ? failed("clone") : 0;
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

/*
 * Strings: a shell for scripts without "#!" or "", the paths to try, the arguments, the environment.
 * Numbers: how many paths, how many arguments, whether it ignores the signals that our caller ignores.
 */
int op_exec(const struct instruction *in) {
  const size_t path_count = in->numbers[0], count = in->numbers[1];
  if (path_count >= in->string_count || count == 0 || count >= in->string_count - path_count)
    return failed_with("execve", EINVAL);
  char *shell = in->strings[0], **paths = in->strings + 1, **environment = paths + path_count + count;
  char **arguments = calloc(count + 1, sizeof *arguments);
  if (!arguments)
    return failed("calloc");
  memcpy(arguments, paths + path_count, count * sizeof *arguments);

  if (!in->numbers[2])
    stop_ignoring_signals(is_supervised);
  int error = ENOENT;
  for (size_t i = 0; i < path_count; i++) {
    execve(paths[i], arguments, environment);
    if (errno == ENOEXEC && shell[0] != '\0')
      exec_with_shell(shell, paths[i], arguments, count, environment);
    int reason = errno;
    bool exists = access(paths[i], F_OK) == 0;
    /* ENOENT for a file that exists is about its interpreter, and deserves other words. */
    if (exists)
      error = reason == ENOENT ? ELIBACC : reason;
    else if (path_count == 1 && reason != ENOTDIR)
      error = reason;
  }
  free(arguments);
  return failed_with("execve", error);
}
