/* Closes and writes single descriptors. */
#include "io.h"

#include "failure.h"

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
