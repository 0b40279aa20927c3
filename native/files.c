/* Creates and removes single entries. */
#include "files.h"

#include "failure.h"
#include "io.h"
#include "ops.h"
#include "procfs.h"
#include "resolve.h"

/* What to create. Each `make` reads only the fields that it needs. */
struct entry {
  int (*make)(int directory, const char *name, const struct entry *entry);
  mode_t mode;
  dev_t device;
  const char *link_text;
  struct data content;
};

static int make_directory(int directory, const char *name, const struct entry *entry) {
  return mkdirat(directory, name, entry->mode) < 0 ? failed("mkdir") : 0;
}

static int make_symlink(int directory, const char *name, const struct entry *entry) {
  return symlinkat(entry->link_text, directory, name) < 0 ? failed("symlink") : 0;
}

static int make_file(int directory, const char *name, const struct entry *entry) {
  scoped_fd file = openat(directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, entry->mode);
  return file < 0 ? failed("create") : write_all(file, entry->content.bytes, entry->content.size);
}

static int make_node(int directory, const char *name, const struct entry *entry) {
  return mknodat(directory, name, entry->mode, entry->device) < 0 ? failed("mknod") : 0;
}

/* A rename replaces the old entry in one step, and never writes through a link. */
static int replace_entry(int directory, const char *name, const struct entry *entry) {
  char temporary[NAME_MAX + 1];
  snprintf(temporary, sizeof temporary, ".#%.200s.new", name);
  unlinkat(directory, temporary, 0);
  if (entry->make(directory, temporary, entry) == 0 && chown_new_entry(directory, temporary) == 0) {
    if (renameat(directory, temporary, directory, name) == 0)
      return 0;
    failed("rename");
  }
  int error = errno;
  unlinkat(directory, temporary, 0);
  errno = error;
  return -1;
}

/* Entries mostly come in runs with one parent, which stays open from one to the next. */
static struct {
  int fd;
  struct place entry;
  size_t length;
} last_parent = {.fd = -1};

static void close_last_parent(void) {
  close_keeping_errno(&last_parent.fd);
  last_parent.fd = -1;
}

void prepare_entries_for(const char *op) {
  if (strcmp(op, "symlink") != 0 && strcmp(op, "file") != 0 && strcmp(op, "directory") != 0)
    close_last_parent();
}

static bool is_in_last_parent(struct place place) {
  const char *name = last_component(place.path);
  return last_parent.fd >= 0 && name == place.path + last_parent.length &&
         strncmp(place.path, last_parent.entry.path, last_parent.length) == 0 &&
         strcmp(place.within, last_parent.entry.within) == 0;
}

static int create_entry(struct place place, const struct entry *entry, bool replace) {
  const char *name = last_component(place.path);
  if (!is_in_last_parent(place)) {
    close_last_parent();
    last_parent.fd = open_parent(place, CREATE_DIRECTORY, &name);
    if (last_parent.fd < 0)
      return -1;
    last_parent.entry = place;
    last_parent.length = name - place.path;
  }
  if (entry->make(last_parent.fd, name, entry) == 0)
    return chown_new_entry(last_parent.fd, name);
  if (errno != EEXIST)
    return -1;
  if (!replace)
    return 0;
  int result = replace_entry(last_parent.fd, name, entry);
  /* What was replaced may have been a link on the way to the parent. */
  close_last_parent();
  return result;
}

int op_directory(struct directory_operands operands) {
  const struct entry directory = {.make = make_directory, .mode = operands.mode};
  return create_entry(operands.target, &directory, false);
}

int op_symlink(struct symlink_operands operands) {
  const struct entry link = {.make = make_symlink, .link_text = operands.text};
  return create_entry(operands.target, &link, operands.replace);
}

int op_file(struct file_operands operands) {
  const struct entry file = {.make = make_file, .mode = operands.mode, .content = operands.content};
  return create_entry(operands.target, &file, operands.replace);
}

int op_node(struct node_operands operands) {
  const struct entry node = {.make = make_node, .mode = operands.type_and_mode, .device = operands.device};
  return create_entry(operands.target, &node, false);
}

/* Removes a file, a link or an empty directory, if it is there. */
int op_remove(struct remove_operands operands) {
  const char *name;
  scoped_fd directory = open_parent(operands.target, CREATE_NOTHING, &name);
  if (directory < 0)
    return errno == ENOENT ? 0 : -1;
  if (unlinkat(directory, name, 0) == 0 || errno == ENOENT)
    return 0;
  return errno == EISDIR && unlinkat(directory, name, AT_REMOVEDIR) == 0 ? 0 : failed("unlink");
}

/* An id of -1 stays as it is. */
int op_chown(struct chown_operands operands) {
  scoped_fd target = open_place(operands.target, CREATE_NOTHING);
  if (target < 0)
    return -1;
  return fchownat(target, "", operands.uid, operands.gid, AT_EMPTY_PATH) < 0 ? failed("chown") : 0;
}

static int open_setting(struct place place) {
  if (*place.within == '\0')
    return openat(procfs(), place.path, O_WRONLY | O_CLOEXEC);
  scoped_fd found = open_place(place, CREATE_NOTHING);
  return found < 0 ? -1 : openat(procfs(), fd_path(found).text, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
}

/* Writes the value to a file of procfs or of a cgroup. A place without a directory is below procfs(). */
int op_setting(struct setting_operands operands) {
  scoped_fd file = open_setting(operands.target);
  if (file < 0)
    return failed("open");
  if (!is_file_system(file, K_PROC_MAGIC) && !is_file_system(file, K_CGROUP_MAGIC) &&
      !is_file_system(file, K_CGROUP2_MAGIC))
    return failed_with("fstatfs", EXDEV);
  return write_all(file, operands.value.bytes, operands.value.size);
}
