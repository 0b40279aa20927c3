/* Stays beside the command: forwards signals, reaps, and ends what the command left behind. */
#include "helper.h"

#include <dirent.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#define NEVER INT64_MAX
/* The kernel's PID_MAX_LIMIT. Only the touched pages of a set this size take memory. */
#define PID_LIMIT (1 << 22)
/* An orphan whose parent was not our child is adopted without any signal to tell us. */
#define RESCAN_MILLISECONDS 50

static const int FORWARDED[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
bool is_supervised;
static sigset_t awaited;
static unsigned char asked_to_stop[PID_LIMIT / CHAR_BIT];

/* Returns false if the process has been asked already, and forgets that when it is reaped. */
static bool mark_asked(pid_t pid, bool asked) {
  unsigned char *byte = &asked_to_stop[pid % PID_LIMIT / CHAR_BIT], bit = 1 << pid % CHAR_BIT;
  if (asked == ((*byte & bit) != 0))
    return false;
  *byte ^= bit;
  return true;
}

/* Many programs take a second SIGTERM to mean "skip the clean-up". A stopped one needs SIGCONT. */
static void signal_child(pid_t pid, int number) {
  if (number == SIGTERM && !mark_asked(pid, true))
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

static int next_signal(int64_t deadline, siginfo_t *details) {
  if (deadline == NEVER)
    return sigwaitinfo(&awaited, details);
  int64_t left = deadline - milliseconds_now();
  struct timespec timeout = {left > 0 ? left / 1000 : 0, left > 0 ? left % 1000 * 1000000 : 0};
  return sigtimedwait(&awaited, details, &timeout);
}

/* A key such as Ctrl-C signals the whole foreground group, so the command has had it already. */
static bool reached_command(const siginfo_t *details, pid_t command) {
  bool is_key = details->si_signo == SIGINT || details->si_signo == SIGQUIT;
  return is_key && details->si_code == SI_KERNEL && getpgid(command) == getpgrp();
}

/* A signal to our group may end the command before we see it, and must not then cost us its status. */
static void pass_on_pending_signals(void) {
  for (int number; (number = next_signal(0, NULL)) > 0;)
    if (number != SIGCHLD)
      signal_children(number);
}

static int wait_for_command(pid_t command) {
  for (;;) {
    int status;
    for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;)
      if (ended == command)
        return status;
    siginfo_t details;
    int number = next_signal(NEVER, &details);
    if (number > 0 && number != SIGCHLD && !reached_command(&details, command))
      kill(command, number);
  }
}

static bool children_remain(void) {
  pid_t ended;
  while ((ended = waitpid(-1, NULL, WNOHANG)) > 0)
    mark_asked(ended, false);
  return ended == 0;
}

static void die_of(int number) {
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
  const int64_t terminate_at = grace < 0 ? NEVER : milliseconds_now() + idle;
  pass_on_pending_signals();
  while (children_remain()) {
    int64_t now = milliseconds_now(), deadline = terminate_at;
    if (now >= terminate_at) {
      signal_children(now - terminate_at >= grace ? SIGKILL : SIGTERM);
      deadline = now + RESCAN_MILLISECONDS;
    }
    int number = next_signal(deadline, NULL);
    if (number <= 0 || number == SIGCHLD)
      continue;
    /* With the command gone the signal is meant for us, but a timeout is a promise to leave nothing behind. */
    signal_children(number);
    if (grace < 0)
      die_of(number);
  }
}

/* The parent may have died before the request. It is 0 when it is outside our PID namespace. */
static int signal_when_orphaned(int number, pid_t parent) {
  if (prctl(PR_SET_PDEATHSIG, number) < 0)
    return failed("prctl");
  pid_t now = getppid();
  return now != parent && now != 0 ? raise(number) : 0;
}

static void choose_awaited_signals(void) {
  sigemptyset(&awaited);
  sigaddset(&awaited, SIGCHLD);
  for (size_t i = 0; i < COUNT(FORWARDED); i++)
    if (!is_ignored_by_caller(FORWARDED[i]))
      sigaddset(&awaited, FORWARDED[i]);
}

/* Passes signals on to a child that runs already, and exits with its status. */
void supervise_child(pid_t child) {
  choose_awaited_signals();
  sigprocmask(SIG_BLOCK, &awaited, NULL);
  close_all_except(NULL, 0);
  _exit(exit_status_of(wait_for_command(child)));
}

/*
 * Forks. The child goes on with the plan, and we exit with its status.
 * Numbers: whether to adopt and await orphans; milliseconds before they get SIGTERM, and from then
 * to SIGKILL or -1 for neither; our parent's pid if its death is to end us, else 0; the signal that
 * the child gets when we die, or 0; then the descriptors that we hold.
 */
int op_supervise(const struct instruction *in) {
  const bool is_subreaper = in->numbers[0];
  const pid_t parent = in->numbers[3], supervisor = getpid();
  /* A program that reads reports can tell a signal from a status; a shell would only print "Terminated". */
  const bool repeats_signal = report_fd >= 0;
  choose_awaited_signals();
  /* While SIGTERM still ends us: if the parent is gone already, the command must not start. */
  if (parent > 0 && signal_when_orphaned(SIGTERM, parent) < 0)
    return -1;
  /* Blocked before the fork, so that none can end us while the child lives. */
  sigprocmask(SIG_BLOCK, &awaited, NULL);
  if (is_subreaper && prctl(PR_SET_CHILD_SUBREAPER, 1) < 0)
    return failed("prctl");

  forbid_takeover();
  pid_t command = fork();
  if (command < 0)
    return failed("fork");
  if (command == 0) {
    is_supervised = true;
    /* PID 1 would lose an early signal, so it keeps them blocked for the supervisor that it becomes. */
    if (getpid() != 1)
      sigprocmask(SIG_UNBLOCK, &awaited, NULL);
    return in->numbers[4] ? signal_when_orphaned(in->numbers[4], supervisor) : 0;
  }

  close_all_except(in->numbers + 5, in->number_count - 5);
  int status = wait_for_command(command);
  tell_standby_of_exit(exit_status_of(status));
  if (is_subreaper)
    wait_for_descendants(in->numbers[1], in->numbers[2]);
  if (repeats_signal && WIFSIGNALED(status))
    die_of(WTERMSIG(status));
  _exit(exit_status_of(status));
}
