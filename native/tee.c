/* Copies standard error to a log on its way, from a process that ends with the last writer. */
#include "descriptors.h"
#include "failure.h"
#include "io.h"
#include "ops.h"

#include <poll.h>

#define CHUNK 16384

/* The caller's descriptor may be non-blocking. If it has no reader, the log still gets everything. */
static void write_to_stderr(const char *bytes, ssize_t size) {
  while (size > 0) {
    ssize_t written = write(STDERR_FILENO, bytes, size);
    if (written < 0 && errno != EAGAIN)
      return;
    if (written < 0) {
      poll(&(struct pollfd){STDERR_FILENO, POLLOUT, 0}, 1, -1);
      continue;
    }
    bytes += written;
    size -= written;
  }
}

/* A full log starts over after its heading, since the end is what tells why a program failed. */
static void copy_until_closed(int from, int log, int64_t limit, const char *notice) {
  static char chunk[CHUNK];
  const off_t heading = lseek(log, 0, SEEK_END);
  int64_t logged = 0;
  for (ssize_t got; (got = read(from, chunk, sizeof chunk)) > 0; logged += got) {
    if (logged + got > limit && ftruncate(log, heading) == 0) {
      write_all(log, notice, strlen(notice));
      logged = 0;
    }
    write_all(log, chunk, got);
    write_to_stderr(chunk, got);
  }
}

int op_tee(struct tee_operands operands) {
  const int64_t log = operands.log;
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) < 0)
    return failed("pipe");
  scoped_fd reader = ends[0];
  scoped_fd writer = ends[1];
  /* Signals for the whole group must not cost the command its last output, or end it with SIGPIPE. */
  sigset_t all, before;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  pid_t copier = fork();
  if (copier == 0) {
    const int64_t kept[] = {log < reader ? log : reader, log < reader ? reader : log};
    close_all_except(kept, COUNT(kept));
    copy_until_closed(reader, log, operands.limit, operands.notice);
    _exit(0);
  }
  sigprocmask(SIG_SETMASK, &before, NULL);
  if (copier < 0 || dup2(writer, STDERR_FILENO) < 0)
    return failed("fork");
  is_stderr_copied = true;
  return 0;
}
