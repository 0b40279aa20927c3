/* Stays beside the command: forwards signals, reaps, and ends what the command left behind. */
#include "supervisor.h"

#include "clock.h"
#include "descriptors.h"
#include "failure.h"
#include "io.h"
#include "ops.h"
#include "procfs.h"
#include "standby.h"
#include "wait.h"
#include "watcher.h"

#include <dirent.h>
#include <sys/prctl.h>
#include <sys/wait.h>

/* The kernel's PID_MAX_LIMIT. Only the touched pages of a set this size take memory. */
#define PID_LIMIT (1 << 22)
/* An orphan whose parent was not our child is adopted without any signal to tell us. */
#define RESCAN_MILLISECONDS 50

bool is_supervised;
static unsigned char sent_sigterm[PID_LIMIT / CHAR_BIT];

/* Returns false if the process has had SIGTERM already. The mark is cleared when it is reaped. */
static bool mark_sigterm_sent(pid_t pid, bool sent) {
  unsigned char *byte = &sent_sigterm[pid % PID_LIMIT / CHAR_BIT], bit = 1 << pid % CHAR_BIT;
  if (sent == ((*byte & bit) != 0))
    return false;
  *byte ^= bit;
  return true;
}

/* Many programs take a second SIGTERM to mean "skip the clean-up". A stopped one needs SIGCONT. */
static void signal_child(pid_t pid, int number) {
  if (number == SIGTERM && !mark_sigterm_sent(pid, true))
    return;
  kill(pid, number);
  kill(pid, SIGCONT);
}

static pid_t parent_of(pid_t pid) {
  char path[32], line[512] = "";
  snprintf(path, sizeof path, "%d/stat", pid);
  scoped_fd file = openat(procfs(), path, O_RDONLY | O_CLOEXEC);
  /* The name comes first, and may hold anything. */
  const char *after_name = read(file, line, sizeof line - 1) > 0 ? strrchr(line, ')') : NULL;
  pid_t parent;
  return after_name && sscanf(after_name, ") %*c %d", &parent) == 1 ? parent : -1;
}

static void signal_children_by_scanning(int number) {
  DIR *processes = fdopendir(openat(procfs(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!processes)
    return;
  for (struct dirent *entry; (entry = readdir(processes));) {
    pid_t pid = atoi(entry->d_name);
    if (pid > 0 && parent_of(pid) == getpid())
      signal_child(pid, number);
  }
  closedir(processes);
}

/* Only our own children are signalled: their pids cannot be reused until we reap them. */
static void signal_children(int number) {
  FILE *list = read_procfs("thread-self/children");
  if (!list) {
    signal_children_by_scanning(number);
    return;
  }
  for (pid_t pid; fscanf(list, "%d", &pid) == 1;)
    signal_child(pid, number);
  fclose(list);
}

/* A signal to our group may end the command before we see it, and must not then cost us its status. */
static void forward_pending_signals(void) {
  for (int number; (number = next_signal(0, NULL)) > 0;)
    if (number != SIGCHLD)
      signal_children(number);
}

static bool children_remain(void) {
  pid_t ended;
  while ((ended = waitpid(-1, NULL, WNOHANG)) > 0)
    mark_sigterm_sent(ended, false);
  return ended == 0;
}

static void exit_by_signal(int number) {
  /* A core of ours would only be mistaken for the command's. */
  prctl(PR_SET_DUMPABLE, 0);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, number);
  raise(number);
  sigprocmask(SIG_UNBLOCK, &only, NULL);
  /* Only PID 1 survives that. A bare signal number is also a wait status. */
  _exit(exit_status_of(number));
}

static void wait_for_descendants(int64_t idle, int64_t grace) {
  int64_t terminate_at = grace < 0 ? NEVER : milliseconds_now() + idle;
  forward_pending_signals();
  while (children_remain()) {
    int64_t now = milliseconds_now(), deadline = terminate_at;
    if (now < terminate_at && is_end_requested()) {
      terminate_at = now;
      /* The watcher keeps the time for SIGKILL. */
      grace = grace < 0 ? NEVER : grace;
    }
    if (now >= terminate_at) {
      signal_children(now - terminate_at >= grace ? SIGKILL : SIGTERM);
      deadline = now + RESCAN_MILLISECONDS;
    }
    int number = next_signal(deadline, NULL);
    if (number <= 0 || number == SIGCHLD)
      continue;
    /* With the command gone the signal is meant for us, but a timeout is a promise to leave nothing behind. */
    signal_children(number);
    if (grace < 0 && is_stop_request(number) && !is_end_requested())
      exit_by_signal(number);
  }
}

/* The parent may have died before the request. It is 0 when it is outside our PID namespace. */
static int signal_when_orphaned(int number, pid_t parent) {
  if (prctl(PR_SET_PDEATHSIG, number) < 0)
    return failed("prctl");
  pid_t now = getppid();
  return now != parent && now != 0 ? raise(number) : 0;
}

/* Forks. The child goes on with the plan, and we exit with its status. */
int op_supervise(struct supervise_operands operands) {
  const pid_t parent = operands.parent, supervisor = getpid();
  /* A program that reads reports can tell a signal from a status; a shell would only print "Terminated". */
  const bool repeats_signal = report_fd >= 0;
  watcher_fd = operands.watcher == report_fd ? report_fd : -1;
  /* While SIGTERM still ends us: if the parent is gone already, the command must not start. */
  if (parent > 0 && signal_when_orphaned(SIGTERM, parent) < 0)
    return -1;
  /* Blocked before the fork, so that none can end us while the child lives. */
  sigprocmask(SIG_BLOCK, awaited_signals(), NULL);
  mask_end_request(SIG_BLOCK);
  /* Orphans stay below us, where a watcher can find them, even if we do not wait for them. */
  if ((operands.subreaper || watcher_fd >= 0) && prctl(PR_SET_CHILD_SUBREAPER, 1) < 0)
    return failed("prctl");

  forbid_takeover();
  pid_t command = fork();
  if (command < 0)
    return failed("fork");
  if (command == 0) {
    is_supervised = true;
    /* PID 1 would lose an early signal, so it keeps them blocked for the supervisor that it becomes. */
    if (getpid() != 1) {
      sigprocmask(SIG_UNBLOCK, awaited_signals(), NULL);
      mask_end_request(SIG_UNBLOCK);
    }
    return operands.orphan_signal ? signal_when_orphaned(operands.orphan_signal, supervisor) : 0;
  }

  close_all_except(operands.held.items, operands.held.count);
  tell_watcher("supervised", 0);
  int status = wait_for_command(command, !operands.subreaper);
  if (WIFSIGNALED(status))
    tell_watcher("ended", status);
  tell_standby_of_exit(exit_status_of(status));
  if (operands.subreaper || is_end_requested())
    wait_for_descendants(operands.idle_milliseconds, operands.grace_milliseconds);
  /* Node and Bun take death by a real-time signal for the status 0, and Deno throws. */
  if (repeats_signal && WIFSIGNALED(status) && WTERMSIG(status) <= SIGSYS)
    exit_by_signal(WTERMSIG(status));
  _exit(exit_status_of(status));
}
