/* Decides which descriptors live on. */
#include "helper.h"

#include <sys/resource.h>

void close_keeping_errno(int *fd) {
  int error = errno;
  if (*fd >= 0)
    close(*fd);
  errno = error;
}

int write_all(int fd, const char *bytes, size_t size) {
  while (size > 0) {
    ssize_t written = write(fd, bytes, size);
    if (written < 0)
      return failed("write");
    bytes += written;
    size -= written;
  }
  return 0;
}

static void release_range(unsigned first, unsigned last, unsigned flags) {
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
    release_range(first, spared - 1, 0);
    first = spared + 1;
  }
  release_range(first, last, 0);
}

/* `kept` is in ascending order. Standard error is kept too, unless it leads to the process of op_tee. */
void close_all_except(const int64_t *kept, size_t count) {
  forget_procfs();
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

static bool is_target(const struct instruction *in, int fd) {
  for (size_t i = 0; i < in->number_count; i += 2)
    if (in->numbers[i] == fd)
      return true;
  return false;
}

/* Copies a descriptor to a number that no pair will overwrite. */
static int set_aside(const struct instruction *in, int fd) {
  int copy;
  do
    copy = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  while (copy >= 0 && is_target(in, copy));
  return copy;
}

/* Numbers: pairs of target and source. Any other descriptor above 2 closes at exec. */
int op_descriptors(const struct instruction *in) {
  forget_procfs();
  if (report_fd >= 0 && is_target(in, report_fd))
    report_fd = set_aside(in, report_fd);
  for (size_t i = 1; i < in->number_count; i += 2)
    if ((in->numbers[i] = set_aside(in, in->numbers[i])) < 0)
      return failed("fcntl");
  release_range(STDERR_FILENO + 1, UINT_MAX, K_CLOSE_RANGE_CLOEXEC);
  for (size_t i = 1; i < in->number_count; i += 2)
    if (dup2(in->numbers[i], in->numbers[i - 1]) < 0)
      return failed("dup2");
  return 0;
}
