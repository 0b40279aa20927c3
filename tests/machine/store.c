/* Usage: store send MESSAGE FILE, as sd_pid_notify_with_fds(3) does; or store receive SOCKET, which prints what comes. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

int main(int argc, char **argv) {
  const int is_sender = argc == 4, fd = socket(AF_UNIX, SOCK_DGRAM, 0);
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  strncpy(address.sun_path, is_sender ? getenv("NOTIFY_SOCKET") : argv[2], sizeof address.sun_path - 1);
  union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof fd)];
  } control = {.header = {.cmsg_len = CMSG_LEN(sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  char text[4096];
  struct iovec part = {text, sizeof text};
  struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  int *passed = (int *)CMSG_DATA(&control.header);
  if (is_sender) {
    part = (struct iovec){argv[2], strlen(argv[2])};
    *passed = open(argv[3], O_RDONLY);
    return connect(fd, (struct sockaddr *)&address, sizeof address) < 0 || sendmsg(fd, &message, 0) < 0 || sleep(1);
  }
  if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
    return 1;
  for (ssize_t size; (size = recvmsg(fd, &message, 0)) > 0; message.msg_controllen = sizeof control) {
    dprintf(1, "%.*s\n", (int)size, text);
    if (message.msg_controllen > 0 && (size = read(*passed, text, sizeof text)) > 0)
      dprintf(1, "descriptor: %.*s", (int)size, text);
  }
  return 0;
}
