/* One verified handle on procfs: a container's own /proc may be anything (runc CVE-2019-19921). */
#include "procfs.h"

#include "io.h"

#include <sys/vfs.h>

static int handle = -1;

bool is_file_system(int fd, long magic) {
  struct statfs file_system;
  return fstatfs(fd, &file_system) == 0 && (long)file_system.f_type == magic;
}

int procfs(void) {
  if (handle >= 0)
    return handle;
  handle = open("/proc", O_PATH | O_DIRECTORY | O_CLOEXEC);
  if (handle >= 0 && !is_file_system(handle, K_PROC_MAGIC))
    close_procfs();
  return handle;
}

void close_procfs(void) {
  close_keeping_errno(&handle);
  handle = -1;
}

FILE *read_procfs(const char *path) {
  int fd = openat(procfs(), path, O_RDONLY | O_CLOEXEC);
  return fd < 0 ? NULL : fdopen(fd, "r");
}

struct fd_path fd_path(int fd) {
  struct fd_path path;
  snprintf(path.text, sizeof path.text, "self/fd/%d", fd);
  return path;
}
