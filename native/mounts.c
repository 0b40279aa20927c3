/* Builds a root out of mounts. Every source and target is a descriptor from resolve.c. */
#include "attributes.h"
#include "failure.h"
#include "io.h"
#include "ops.h"
#include "procfs.h"
#include "resolve.h"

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
 * Makes an empty tmpfs our root, with the old root below it.
 * The container is built beside the host's tree, so it hides nothing and needs no directory on disk.
 */
int op_stage(struct stage_operands operands) {
  if (procfs() < 0)
    return failed("procfs");
  if (mount(NULL, "/", NULL, MS_SLAVE | MS_REC, NULL) < 0)
    return failed("mount");
  scoped_fd old_root = open("/", O_PATH | O_CLOEXEC);
  scoped_fd stage = detached_tmpfs();
  if (stage < 0 || attach(stage, old_root) < 0)
    return -1;
  if (mkdirat(stage, operands.old_root_name, 0755) < 0 || fchdir(stage) < 0)
    return failed("mkdir");
  return syscall(SYS_pivot_root, ".", operands.old_root_name) < 0 ? failed("pivot_root") : 0;
}

/* Makes the place our root and detaches everything else. */
int op_switch_root(struct switch_root_operands operands) {
  scoped_fd root = open_place(operands.root, CREATE_NOTHING);
  if (root < 0)
    return -1;
  /* This stacks the old root on the new one; see the notes in pivot_root(2). */
  if (fchdir(root) < 0 || syscall(SYS_pivot_root, ".", ".") < 0)
    return failed("pivot_root");
  return umount2(".", MNT_DETACH) < 0 || chdir("/") < 0 ? failed("umount") : 0;
}

static int open_mount_point(struct place place, int source) {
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

int op_bind(struct bind_operands operands) {
  const unsigned recursive = operands.recursive ? K_AT_RECURSIVE : 0;
  scoped_fd source = open_place(operands.source, CREATE_NOTHING);
  if (source < 0)
    return -1;
  if (operands.source_inode != 0 && !has_inode(source, operands.source_inode))
    return failed_with("fstat", ESTALE);
  scoped_fd target = open_mount_point(operands.target, source);
  if (target < 0)
    return -1;
  scoped_fd tree = syscall(K_OPEN_TREE, source, "", K_OPEN_TREE_CLONE | O_CLOEXEC | AT_EMPTY_PATH | recursive);
  if (tree < 0)
    return failed("open_tree");

  /* Ids can be mapped only while the tree is detached; the fallback for attributes needs it attached. */
  struct k_mount_attr mapping = {.set = K_MOUNT_ATTR_IDMAP, .userns_fd = operands.id_map};
  if (operands.id_map >= 0 && set_mount_attributes(tree, false, &mapping) < 0)
    return -1;
  if (attach(tree, target) < 0)
    return -1;
  struct k_mount_attr attributes = {.set = operands.attributes, .propagation = operands.propagation};
  if ((attributes.set == 0 && attributes.propagation == 0) || set_mount_attributes(tree, recursive, &attributes) == 0)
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

static int expand_options(const char *template, struct places places, struct layers *layers, char *options) {
  size_t used = 0;
  for (const char *next = template; *next; next++) {
    if (used + sizeof(struct fd_path) >= OPTIONS_SIZE || layers->count == MOST_LAYERS)
      return failed_with("mount", E2BIG);
    if (*next != LAYER_MARK || layers->count == places.count) {
      options[used++] = *next;
      continue;
    }
    int layer = open_place(places.items[layers->count], CREATE_NOTHING);
    if (layer < 0)
      return -1;
    layers->fds[layers->count++] = layer;
    used += sprintf(options + used, "%s", fd_path(layer).text);
  }
  options[used] = '\0';
  return 0;
}

int op_mount(struct mount_operands operands) {
  __attribute__((cleanup(close_layers))) struct layers layers = {.count = 0};
  char options[OPTIONS_SIZE];
  if (expand_options(operands.options, operands.layers, &layers, options) < 0)
    return -1;
  scoped_fd target = open_place(operands.target, CREATE_DIRECTORY);
  if (target < 0)
    return -1;
  if (fchdir(procfs()) < 0)
    return failed("mount");
  unsigned long flags = operands.flags;
  for (size_t i = 0; mount(operands.source, fd_path(target).text, operands.type, flags, options) < 0; i++) {
    if (errno != EPERM || i == operands.retry_flags.count)
      return failed("mount");
    flags = operands.flags | operands.retry_flags.items[i];
  }
  return 0;
}

int op_attributes(struct attributes_operands operands) {
  struct k_mount_attr attributes = {.set = operands.set, .clear = operands.clear, .propagation = operands.propagation};
  scoped_fd target = open_place(operands.target, CREATE_NOTHING);
  return target < 0 ? -1 : set_mount_attributes(target, operands.recursive, &attributes);
}

int op_unmount(struct unmount_operands operands) {
  scoped_fd target = open_place(operands.target, CREATE_NOTHING);
  if (target < 0)
    return -1;
  return fchdir(procfs()) < 0 || umount2(fd_path(target).text, MNT_DETACH) < 0 ? failed("umount") : 0;
}
