/* Builds a root out of mounts. Every source and target is a descriptor from resolve.c. */
#include "helper.h"

#include <sys/mount.h>

/* Stands in a mount's options for the path of its next layer, which spares all escaping. */
#define LAYER_MARK '\1'
#define OPTIONS_SIZE 4096
#define MOST_LAYERS 256

static int attach(int tree, int target) {
  const int flags = K_MOVE_MOUNT_F_EMPTY_PATH | K_MOVE_MOUNT_T_EMPTY_PATH;
  return syscall(K_MOVE_MOUNT, tree, "", target, "", flags) < 0 ? failed("move_mount") : 0;
}

static int detached_tmpfs(void) {
  scoped_fd context = syscall(K_FSOPEN, "tmpfs", K_FSOPEN_CLOEXEC);
  if (context < 0 || syscall(K_FSCONFIG, context, K_FSCONFIG_CMD_CREATE, NULL, NULL, 0) < 0)
    return failed("fsopen");
  int tree = syscall(K_FSMOUNT, context, K_FSMOUNT_CLOEXEC, 0);
  return tree < 0 ? failed("fsmount") : tree;
}

/*
 * Makes an empty tmpfs our root, with the old root below it under the name in the first string.
 * The container is built beside the host's tree, so it hides nothing and needs no directory on disk.
 */
int op_stage(const struct instruction *in) {
  if (procfs() < 0)
    return failed("procfs");
  if (mount(NULL, "/", NULL, MS_SLAVE | MS_REC, NULL) < 0)
    return failed("mount");
  scoped_fd old_root = open("/", O_PATH | O_CLOEXEC);
  scoped_fd stage = detached_tmpfs();
  if (stage < 0 || attach(stage, old_root) < 0)
    return -1;
  if (mkdirat(stage, in->strings[0], 0755) < 0 || fchdir(stage) < 0)
    return failed("mkdir");
  return syscall(SYS_pivot_root, ".", in->strings[0]) < 0 ? failed("pivot_root") : 0;
}

/* Makes the place our root and detaches everything else. */
int op_switch_root(const struct instruction *in) {
  scoped_fd root = open_place(in->strings, CREATE_NOTHING);
  if (root < 0)
    return -1;
  /* This stacks the old root on the new one; see the notes in pivot_root(2). */
  if (fchdir(root) < 0 || syscall(SYS_pivot_root, ".", ".") < 0)
    return failed("pivot_root");
  return umount2(".", MNT_DETACH) < 0 || chdir("/") < 0 ? failed("umount") : 0;
}

static int open_mount_point(char *const place[2], int source) {
  int from = type_of(source);
  if (from < 0)
    return -1;
  int target = open_place(place, S_ISDIR(from) ? CREATE_DIRECTORY : CREATE_FILE);
  int onto = target < 0 ? -1 : type_of(target);
  if (onto < 0 || S_ISDIR(from) == S_ISDIR(onto))
    return target;
  /* The kernel would only say EINVAL. */
  close(target);
  return failed_with("move_mount", S_ISDIR(onto) ? EISDIR : ENOTDIR);
}

static bool has_inode(int fd, int64_t inode) {
  struct stat status;
  return fstat(fd, &status) == 0 && status.st_ino == (ino_t)inode;
}

/*
 * Strings: source place, target place. Numbers: whether recursive, attributes to set, a user
 * namespace to map ids through or -1, the inode that the planner saw at the source or 0.
 */
int op_bind(const struct instruction *in) {
  const unsigned recursive = in->numbers[0] ? K_AT_RECURSIVE : 0;
  scoped_fd source = open_place(in->strings, CREATE_NOTHING);
  if (source < 0)
    return -1;
  if (in->numbers[3] != 0 && !has_inode(source, in->numbers[3]))
    return failed_with("fstat", ESTALE);
  scoped_fd target = open_mount_point(in->strings + 2, source);
  if (target < 0)
    return -1;
  scoped_fd tree = syscall(K_OPEN_TREE, source, "", K_OPEN_TREE_CLONE | O_CLOEXEC | AT_EMPTY_PATH | recursive);
  if (tree < 0)
    return failed("open_tree");

  /* Ids can be mapped only while the tree is detached; the fallback for attributes needs it attached. */
  struct k_mount_attr mapping = {.set = K_MOUNT_ATTR_IDMAP, .userns_fd = in->numbers[2]};
  if (in->numbers[2] >= 0 && set_mount_attributes(tree, false, &mapping) < 0)
    return -1;
  if (attach(tree, target) < 0)
    return -1;
  struct k_mount_attr attributes = {.set = in->numbers[1]};
  if (attributes.set == 0 || set_mount_attributes(tree, recursive, &attributes) == 0)
    return 0;
  /* The step may be optional, and a share that was meant to be read-only must not stay writable. */
  int error = errno;
  if (fchdir(procfs()) < 0 || umount2(fd_path(tree).text, MNT_DETACH) < 0)
    abort();
  errno = error;
  return -1;
}

struct layers {
  int fds[MOST_LAYERS];
  size_t count;
};

static void close_layers(struct layers *layers) {
  while (layers->count > 0)
    close_keeping_errno(&layers->fds[--layers->count]);
}

static int expand_options(const struct instruction *in, struct layers *layers, char *options) {
  size_t used = 0;
  for (const char *next = in->strings[4]; *next; next++) {
    size_t place = 5 + 2 * layers->count;
    if (used + sizeof(struct fd_path) >= OPTIONS_SIZE || layers->count == MOST_LAYERS)
      return failed_with("mount", E2BIG);
    if (*next != LAYER_MARK || place + 2 > in->string_count) {
      options[used++] = *next;
      continue;
    }
    int layer = open_place(in->strings + place, CREATE_NOTHING);
    if (layer < 0)
      return -1;
    layers->fds[layers->count++] = layer;
    used += sprintf(options + used, "%s", fd_path(layer).text);
  }
  options[used] = '\0';
  return 0;
}

/* Strings: target place, type, source, options, then a place for each layer. Numbers: MS_* flags. */
int op_mount(const struct instruction *in) {
  __attribute__((cleanup(close_layers))) struct layers layers = {.count = 0};
  char options[OPTIONS_SIZE];
  if (expand_options(in, &layers, options) < 0)
    return -1;
  scoped_fd target = open_place(in->strings, CREATE_DIRECTORY);
  if (target < 0)
    return -1;
  if (fchdir(procfs()) < 0 || mount(in->strings[3], fd_path(target).text, in->strings[2], in->numbers[0], options) < 0)
    return failed("mount");
  return 0;
}

/* Strings: place. Numbers: whether recursive, attributes to set, attributes to clear, propagation. */
int op_attributes(const struct instruction *in) {
  struct k_mount_attr attributes = {in->numbers[1], in->numbers[2], in->numbers[3], 0};
  scoped_fd target = open_place(in->strings, CREATE_NOTHING);
  return target < 0 ? -1 : set_mount_attributes(target, in->numbers[0], &attributes);
}

/* Strings: place. */
int op_unmount(const struct instruction *in) {
  scoped_fd target = open_place(in->strings, CREATE_NOTHING);
  if (target < 0)
    return -1;
  return fchdir(procfs()) < 0 || umount2(fd_path(target).text, MNT_DETACH) < 0 ? failed("umount") : 0;
}
