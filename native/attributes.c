/* Changes the attributes of mounts, also where mount_setattr (Linux 5.12) is missing or filtered. */
#include "attributes.h"

#include "failure.h"
#include "procfs.h"

#include <sys/mount.h>
#include <sys/statvfs.h>

/* These four have the same values as MOUNT_ATTR_*, MS_* and ST_*. */
#define SHARED_FLAGS (MS_RDONLY | MS_NOSUID | MS_NODEV | MS_NOEXEC)

/* A remount states every flag, and in a user namespace may drop none of the locked ones. */
static int remount(const char *path, unsigned long now, const struct k_mount_attr *attributes) {
  unsigned long flags = ((now & ~attributes->clear) | attributes->set) & SHARED_FLAGS;
  return mount(NULL, path, NULL, MS_REMOUNT | MS_BIND | flags, NULL);
}

/* Returns the fifth field of a mountinfo line, with its octal escapes undone. */
static char *mount_point_in(char *line) {
  for (int field = 0; field < 4; field++)
    strsep(&line, " ");
  char *path = strsep(&line, " "), *to = path;
  for (const char *from = path; from && *from; to++) {
    unsigned char escaped;
    bool is_escape = sscanf(from, "\\%3hho", &escaped) == 1;
    *to = is_escape ? escaped : *from;
    from += is_escape ? 4 : 1;
  }
  if (to)
    *to = '\0';
  return path;
}

/* Takes them from the sixth field of a mountinfo line, because statvfs would ask the mount's server. */
static unsigned long flags_in(const char *line) {
  char options[128] = "";
  sscanf(line, "%*s %*s %*s %*s %*s %127s", options);
  return (strncmp(options, "ro", 2) == 0 ? MS_RDONLY : 0) | (strstr(options, ",nosuid") ? MS_NOSUID : 0) |
         (strstr(options, ",nodev") ? MS_NODEV : 0) | (strstr(options, ",noexec") ? MS_NOEXEC : 0);
}

/* What the command could not reach either, or what another mount hides, needs no protection. */
static bool is_unreachable(int error) {
  return error == EACCES || error == ENOENT || error == ENOTCONN || error == EINVAL;
}

static int remount_submounts(int top, const struct k_mount_attr *attributes) {
  char top_path[PATH_MAX], *line = NULL;
  ssize_t length = readlinkat(procfs(), fd_path(top).text, top_path, sizeof top_path);
  FILE *table = length < 0 ? NULL : read_procfs("self/mountinfo");
  if (!table)
    return -1;
  if (length == 1)
    length = 0;
  int error = 0;
  for (size_t size = 0; error == 0 && getline(&line, &size, table) > 0;) {
    unsigned long flags = flags_in(line);
    const char *path = mount_point_in(line);
    bool is_below = path && strncmp(path, top_path, length) == 0 && path[length] == '/';
    if (is_below && remount(path, flags, attributes) < 0 && !is_unreachable(errno))
      error = errno;
  }
  free(line);
  fclose(table);
  errno = error;
  return error ? -1 : 0;
}

static int set_by_remounting(int top, bool recursive, const struct k_mount_attr *attributes) {
  if (fchdir(procfs()) < 0)
    return -1;
  unsigned long propagation = attributes->propagation | (recursive ? MS_REC : 0);
  if (attributes->propagation && mount(NULL, fd_path(top).text, NULL, propagation, NULL) < 0)
    return -1;
  if (!attributes->set && !attributes->clear)
    return 0;
  struct statvfs now;
  if (fstatvfs(top, &now) < 0 || remount(fd_path(top).text, now.f_flag, attributes) < 0)
    return -1;
  return recursive ? remount_submounts(top, attributes) : 0;
}

int set_mount_attributes(int top, bool recursive, const struct k_mount_attr *attributes) {
  const unsigned flags = AT_EMPTY_PATH | (recursive ? K_AT_RECURSIVE : 0);
  if (syscall(K_MOUNT_SETATTR, top, "", flags, attributes, sizeof *attributes) == 0)
    return 0;
  if ((errno != ENOSYS && errno != EPERM) || (attributes->set & K_MOUNT_ATTR_IDMAP))
    return failed("mount_setattr");
  return set_by_remounting(top, recursive, attributes) < 0 ? failed("remount") : 0;
}
