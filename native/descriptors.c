/* Decides which descriptors stay open. */
#include "descriptors.h"

#include "failure.h"
#include "ops.h"
#include "procfs.h"

#include <sys/resource.h>

int report_fd = -1, standby_pipe = -1;
bool is_stderr_copied;

static void close_fd_range(unsigned first, unsigned last, unsigned flags) {
  if (first > last || syscall(K_CLOSE_RANGE, first, last, flags) == 0)
    return;
  /* An outer sandbox's filter may predate close_range. */
  struct rlimit limit = {0};
  getrlimit(RLIMIT_NOFILE, &limit);
  for (unsigned fd = first; fd <= last && fd < limit.rlim_max; fd++) {
    if (flags & K_CLOSE_RANGE_CLOEXEC)
      fcntl(fd, F_SETFD, FD_CLOEXEC);
    else
      close(fd);
  }
}

static void close_range_but_standby(unsigned first, unsigned last) {
  const unsigned spared = standby_pipe;
  if (standby_pipe >= 0 && spared >= first && spared <= last) {
    close_fd_range(first, spared - 1, 0);
    first = spared + 1;
  }
  close_fd_range(first, last, 0);
}

/* `kept` is in ascending order. Standard error is kept too, unless it leads to the process of op_tee. */
void close_all_except(const int64_t *kept, size_t count) {
  close_procfs();
  report_fd = -1;
  unsigned next = STDERR_FILENO + 1;
  for (size_t i = 0; i < count; i++) {
    if (kept[i] < next)
      continue;
    close_range_but_standby(next, kept[i] - 1);
    next = kept[i] + 1;
  }
  close_range_but_standby(next, UINT_MAX);
  /* Whoever waits for the end of the command's output must not be waiting for us. */
  close(STDIN_FILENO);
  close(STDOUT_FILENO);
  if (is_stderr_copied)
    close(STDERR_FILENO);
}

static bool contains(struct numbers list, int fd) {
  for (size_t i = 0; i < list.count; i++)
    if (list.items[i] == fd)
      return true;
  return false;
}

/* Copies a descriptor to a number that is none of the targets. */
static int duplicate_avoiding(struct numbers targets, int fd) {
  int copy;
  do
    copy = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  while (copy >= 0 && contains(targets, copy));
  return copy;
}

/* Any descriptor above 2 that is not a target closes at exec. */
int op_descriptors(struct descriptors_operands operands) {
  const struct numbers sources = operands.sources, targets = operands.targets;
  if (sources.count != targets.count)
    return failed_with("dup2", EINVAL);
  close_procfs();
  if (report_fd >= 0 && contains(targets, report_fd))
    report_fd = duplicate_avoiding(targets, report_fd);
  for (size_t i = 0; i < sources.count; i++)
    if ((sources.items[i] = duplicate_avoiding(targets, sources.items[i])) < 0)
      return failed("fcntl");
  close_fd_range(STDERR_FILENO + 1, UINT_MAX, K_CLOSE_RANGE_CLOEXEC);
  for (size_t i = 0; i < sources.count; i++)
    if (dup2(sources.items[i], targets.items[i]) < 0)
      return failed("dup2");
  return 0;
}
