/* The supervisor's side of the conversation with the library. lib/cli/report.ts describes the notes. */
#include "watcher.h"

#include <sys/socket.h>

int watcher_fd = -1;

/* SIGURG is ignored by default, so it does no harm if it arrives before there is a supervisor. */
void mask_end_request(int how) {
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, SIGURG);
  sigprocmask(how, &only, NULL);
}

bool is_end_requested(void) {
  sigset_t pending;
  return watcher_fd >= 0 && sigpending(&pending) == 0 && sigismember(&pending, SIGURG) == 1;
}

void tell_watcher(const char *note, int value) {
  char line[64];
  if (watcher_fd >= 0)
    send(watcher_fd, line, snprintf(line, sizeof line, "@%s %d\n", note, value), MSG_NOSIGNAL);
}
