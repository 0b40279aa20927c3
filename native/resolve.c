/*
 * Resolves every path. A place is resolved as if its directory were the root, to a descriptor
 * that all later calls use, so no link in a tree can lead out of it (runc CVE-2021-30465).
 */
#include "resolve.h"

#include "failure.h"
#include "io.h"
#include "ops.h"

/* Nobody may write to it, which tells it from a file that somebody has left empty. */
#define MOUNT_POINT_MODE 0444
#define MOST_LINKS 40
#define MOST_LEVELS 256
#define MOST_QUICK_LEVELS 16

static uid_t owner_uid = -1;
static gid_t owner_gid = -1;

/* Sets the uid and gid of everything created from now on; -1 leaves it to the kernel. */
int op_owner(struct owner_operands operands) {
  owner_uid = operands.uid;
  owner_gid = operands.gid;
  return 0;
}

static bool has_owner(void) {
  return owner_uid != (uid_t)-1 || owner_gid != (gid_t)-1;
}

int chown_new_entry(int directory, const char *name) {
  if (!has_owner())
    return 0;
  return fchownat(directory, name, owner_uid, owner_gid, AT_SYMLINK_NOFOLLOW) < 0 ? failed("chown") : 0;
}

/* A type never changes, so there is no need to ask a server, which may have stopped answering. */
int type_of(int fd) {
  struct k_statx known;
  if (syscall(SYS_statx, fd, "", AT_EMPTY_PATH | K_AT_STATX_DONT_SYNC, K_STATX_TYPE, &known) == 0)
    return known.mode & S_IFMT;
  struct stat status;
  return fstat(fd, &status) < 0 ? failed("fstat") : (int)(status.st_mode & S_IFMT);
}

/* ".." returns to a directory that we came through, so a concurrent rename cannot lift us out. */
struct walk {
  int levels[MOST_LEVELS];
  size_t depth;
  unsigned links;
  char rest[PATH_MAX];
};

static void truncate_walk(struct walk *walk, size_t depth) {
  while (walk->depth > depth)
    close_keeping_errno(&walk->levels[walk->depth--]);
}

/* Moves the first component of the remaining path into `name`, which is left empty at the end. */
static int next_component(struct walk *walk, char name[NAME_MAX + 1]) {
  char *start = walk->rest + strspn(walk->rest, "/");
  size_t length = strcspn(start, "/");
  if (length > NAME_MAX)
    return failed_with("open", ENAMETOOLONG);
  memcpy(name, start, length);
  name[length] = '\0';
  char *rest = start + length + strspn(start + length, "/");
  memmove(walk->rest, rest, strlen(rest) + 1);
  return 0;
}

static int follow_link(struct walk *walk, int link) {
  char target[PATH_MAX];
  if (++walk->links > MOST_LINKS)
    return failed_with("open", ELOOP);
  ssize_t length = readlinkat(link, "", target, sizeof target);
  if (length < 0)
    return failed("readlink");
  size_t rest_size = strlen(walk->rest) + 1;
  if (length + 1 + rest_size > sizeof walk->rest)
    return failed_with("open", ENAMETOOLONG);
  memmove(walk->rest + length + 1, walk->rest, rest_size);
  memcpy(walk->rest, target, length);
  walk->rest[length] = '/';
  if (walk->rest[0] == '/')
    truncate_walk(walk, 0);
  return 0;
}

static int make_mount_point(int directory, const char *name, enum creation creation) {
  return creation == CREATE_FILE ? mknodat(directory, name, S_IFREG | MOUNT_POINT_MODE, 0) : mkdirat(directory, name, 0755);
}

static int open_entry(int directory, const char *name, enum creation creation) {
  const int flags = O_PATH | O_NOFOLLOW | O_CLOEXEC;
  int entry = openat(directory, name, flags);
  if (entry < 0 && errno == ENOENT && creation != CREATE_NOTHING) {
    int made = make_mount_point(directory, name, creation);
    if (made < 0 && errno != EEXIST)
      return failed("create");
    if (made == 0 && chown_new_entry(directory, name) < 0)
      return -1;
    entry = openat(directory, name, flags);
  }
  return entry < 0 ? failed("open") : entry;
}

static int descend(struct walk *walk, const char *name, enum creation creation) {
  if (creation == CREATE_FILE && walk->rest[0] != '\0')
    creation = CREATE_DIRECTORY;
  scoped_fd entry = open_entry(walk->levels[walk->depth], name, creation);
  int type = entry < 0 ? -1 : type_of(entry);
  if (type < 0)
    return -1;
  if (S_ISLNK(type))
    return follow_link(walk, entry);
  if (walk->depth + 1 == MOST_LEVELS)
    return failed_with("open", ENAMETOOLONG);
  walk->levels[++walk->depth] = entry;
  entry = -1;
  return 0;
}

static int walk_to_end(struct walk *walk, enum creation creation) {
  char name[NAME_MAX + 1];
  while (next_component(walk, name) == 0) {
    if (name[0] == '\0') {
      int found = fcntl(walk->levels[walk->depth], F_DUPFD_CLOEXEC, 0);
      return found < 0 ? failed("fcntl") : found;
    }
    if (strcmp(name, "..") == 0)
      truncate_walk(walk, walk->depth > 0 ? walk->depth - 1 : 0);
    else if (strcmp(name, ".") != 0 && descend(walk, name, creation) < 0)
      break;
  }
  return -1;
}

static int open_by_walking(int root, const char *path, enum creation creation) {
  struct walk walk = {.levels = {root}};
  if (strlen(path) >= sizeof walk.rest)
    return failed_with("open", ENAMETOOLONG);
  strcpy(walk.rest, path);
  int found = walk_to_end(&walk, creation);
  truncate_walk(&walk, 0);
  return found;
}

static int open_in_root(int root, const char *path) {
  struct k_open_how how = {O_PATH | O_CLOEXEC, 0, K_RESOLVE_IN_ROOT | K_RESOLVE_NO_MAGICLINKS};
  return syscall(K_OPENAT2, root, path, &how, sizeof how);
}

/*
 * Creates a missing path from its end backwards, which takes far fewer calls than a walk from the root.
 * It gives up on anything unusual, such as a dangling link, and leaves the explanation to the walk.
 */
static int create_quickly(int root, char *path, enum creation creation, unsigned levels) {
  char *slash = strrchr(path, '/');
  if (!slash || levels == 0)
    return -1;
  *slash = '\0';
  scoped_fd parent = open_in_root(root, slash == path ? "/" : path);
  if (parent < 0 && errno == ENOENT)
    parent = create_quickly(root, path, CREATE_DIRECTORY, levels - 1);
  *slash = '/';
  return parent < 0 || make_mount_point(parent, slash + 1, creation) < 0 ? -1 : open_in_root(root, path);
}

static int open_missing(int root, const char *path, enum creation creation) {
  if (creation == CREATE_NOTHING)
    return failed("open");
  /* openat2 has accepted the path, so it fits. */
  char copy[PATH_MAX];
  size_t length = strlen(path);
  while (length > 0 && path[length - 1] == '/')
    length--;
  snprintf(copy, sizeof copy, "%.*s", (int)length, path);
  int found = has_owner() ? -1 : create_quickly(root, copy, creation, MOST_QUICK_LEVELS);
  return found >= 0 ? found : open_by_walking(root, path, creation);
}

/* Returns an O_PATH descriptor. What is missing is created, through dangling links too. */
int open_place(struct place place, enum creation creation) {
  /* musl's open() would follow this with a needless fcntl(). */
  scoped_fd root = openat(AT_FDCWD, place.within, O_PATH | O_DIRECTORY | O_CLOEXEC);
  if (root < 0)
    return failed("open");
  int found = open_in_root(root, place.path);
  if (found >= 0)
    return found;
  /* The walk covers a kernel or filter without openat2, and its EAGAIN. */
  return errno == ENOENT ? open_missing(root, place.path, creation) : open_by_walking(root, place.path, creation);
}

/* Gives NULL unless the path ends in a slash and a name other than "." and "..". */
const char *last_component(const char *path) {
  const char *slash = strrchr(path, '/');
  return !slash || slash[1] == '\0' || strcmp(slash, "/.") == 0 || strcmp(slash, "/..") == 0 ? NULL : slash + 1;
}

/* For acting on the last component itself, which is therefore not followed. */
int open_parent(struct place place, enum creation creation, const char **name) {
  char parent[PATH_MAX];
  *name = last_component(place.path);
  if (!*name)
    return failed_with("open", EINVAL);
  size_t length = *name - place.path;
  if (length >= sizeof parent)
    return failed_with("open", ENAMETOOLONG);
  memcpy(parent, place.path, length);
  parent[length] = '\0';
  return open_place((struct place){place.within, parent}, creation);
}
