/* Does, inside a container or around one, what a shell cannot. Usage: probe VERB [ARGUMENT]... */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define CALL_ARGUMENTS 6

static int report(long result) {
  puts(result < 0 ? strerrorname_np(errno) : "ok");
  return 0;
}

/* call NUMBER [ARGUMENT]...: an argument that is not a number is passed as a string. */
static int call(char **words) {
  long values[1 + CALL_ARGUMENTS] = {0};
  for (int i = 0; i <= CALL_ARGUMENTS && words[i]; i++) {
    char *end;
    values[i] = strtol(words[i], &end, 0);
    if (*end != '\0')
      values[i] = (long)words[i];
  }
  return report(syscall(values[0], values[1], values[2], values[3], values[4], values[5], values[6]));
}

/* without NUMBER COMMAND...: runs the command as if the kernel lacked that call. */
static int without(char **words) {
  struct sock_filter filter[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, atoi(words[0]), 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
  if (geteuid() != 0)
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0)
    execvp(words[1], words + 1);
  return 1;
}

static struct sockaddr_un address_of(const char *path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  strncpy(address.sun_path, path, sizeof address.sun_path - 1);
  return address;
}

/* notify MESSAGE [COMMAND...]: sends it as sd_notify(3) does, and goes on as the same process. */
static int notify(char **words) {
  struct sockaddr_un address = address_of(getenv("NOTIFY_SOCKET"));
  int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (sendto(fd, words[0], strlen(words[0]), 0, (void *)&address, sizeof address) < 0)
    return 1;
  return words[1] ? execvp(words[1], words + 1) : 0;
}

/* listen PATH: prints each datagram that arrives there. */
static int listen_at(char **words) {
  struct sockaddr_un address = address_of(words[0]);
  int fd = socket(AF_UNIX, SOCK_DGRAM, 0);
  if (bind(fd, (void *)&address, sizeof address) < 0)
    return 1;
  char message[4096];
  for (ssize_t size; (size = recv(fd, message, sizeof message, 0)) >= 0;)
    dprintf(STDOUT_FILENO, "%.*s\n", (int)size, message);
  return 1;
}

int main(int count, char **words) {
  static const struct {
    const char *name;
    int (*run)(char **words);
  } VERBS[] = {{"call", call}, {"without", without}, {"notify", notify}, {"listen", listen_at}};
  for (size_t i = 0; count > 2 && i < sizeof VERBS / sizeof *VERBS; i++)
    if (strcmp(words[1], VERBS[i].name) == 0)
      return VERBS[i].run(words + 2);
  return 2;
}
