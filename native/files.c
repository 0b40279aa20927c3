/* Creates and removes single entries. Each op's first two strings are its place. */
#include "helper.h"

typedef int entry_maker(int directory, const char *name, const struct instruction *in);

static int make_directory(int directory, const char *name, const struct instruction *in) {
  return mkdirat(directory, name, in->numbers[0]) < 0 ? failed("mkdir") : 0;
}

static int make_symlink(int directory, const char *name, const struct instruction *in) {
  return symlinkat(in->strings[2], directory, name) < 0 ? failed("symlink") : 0;
}

static int make_file(int directory, const char *name, const struct instruction *in) {
  scoped_fd file = openat(directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, in->numbers[1]);
  return file < 0 ? failed("create") : write_all(file, in->data, in->data_size);
}

static int make_node(int directory, const char *name, const struct instruction *in) {
  return mknodat(directory, name, in->numbers[0], in->numbers[1]) < 0 ? failed("mknod") : 0;
}

/* A rename replaces the old entry in one step, and never writes through a link. */
static int replace_entry(int directory, const char *name, entry_maker *make, const struct instruction *in) {
  char draft[NAME_MAX + 1];
  snprintf(draft, sizeof draft, ".#%.200s.new", name);
  unlinkat(directory, draft, 0);
  if (make(directory, draft, in) == 0 && own_new_entry(directory, draft) == 0) {
    if (renameat(directory, draft, directory, name) == 0)
      return 0;
    failed("rename");
  }
  int error = errno;
  unlinkat(directory, draft, 0);
  errno = error;
  return -1;
}

static int create_entry(entry_maker *make, bool replace, const struct instruction *in) {
  const char *name;
  scoped_fd directory = open_parent(in->strings, CREATE_DIRECTORY, &name);
  if (directory < 0)
    return -1;
  if (make(directory, name, in) == 0)
    return own_new_entry(directory, name);
  if (errno != EEXIST)
    return -1;
  return replace ? replace_entry(directory, name, make, in) : 0;
}

/* Numbers: mode. */
int op_directory(const struct instruction *in) {
  return create_entry(make_directory, false, in);
}

/* Numbers: whether to replace. Third string: the link's text. */
int op_symlink(const struct instruction *in) {
  return create_entry(make_symlink, in->numbers[0], in);
}

/* Numbers: whether to replace, mode. Data: the content. */
int op_file(const struct instruction *in) {
  return create_entry(make_file, in->numbers[0], in);
}

/* Numbers: type and mode, device. */
int op_node(const struct instruction *in) {
  return create_entry(make_node, false, in);
}

/* Removes a file, a link or an empty directory, if it is there. */
int op_remove(const struct instruction *in) {
  const char *name;
  scoped_fd directory = open_parent(in->strings, CREATE_NOTHING, &name);
  if (directory < 0)
    return errno == ENOENT ? 0 : -1;
  if (unlinkat(directory, name, 0) == 0 || errno == ENOENT)
    return 0;
  return errno == EISDIR && unlinkat(directory, name, AT_REMOVEDIR) == 0 ? 0 : failed("unlink");
}

/* Numbers: uid, gid; -1 leaves one as it is. */
int op_chown(const struct instruction *in) {
  scoped_fd target = open_place(in->strings, CREATE_NOTHING);
  if (target < 0)
    return -1;
  return fchownat(target, "", in->numbers[0], in->numbers[1], AT_EMPTY_PATH) < 0 ? failed("chown") : 0;
}

static int open_setting(char *const place[2]) {
  if (place[0][0] == '\0')
    return openat(procfs(), place[1], O_WRONLY | O_CLOEXEC);
  scoped_fd found = open_place(place, CREATE_NOTHING);
  return found < 0 ? -1 : openat(procfs(), fd_path(found).text, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
}

/* Writes the data to a file of procfs or of a cgroup. A place without a directory is below procfs(). */
int op_setting(const struct instruction *in) {
  scoped_fd file = open_setting(in->strings);
  if (file < 0)
    return failed("open");
  if (!is_file_system(file, K_PROC_MAGIC) && !is_file_system(file, K_CGROUP_MAGIC) &&
      !is_file_system(file, K_CGROUP2_MAGIC))
    return failed_with("fstatfs", EXDEV);
  return write_all(file, in->data, in->data_size);
}
