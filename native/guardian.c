/* Kills a container whose planner has died. The kernel forgets a parent-death signal when PID 1 changes its ids. */
#include "descriptors.h"
#include "failure.h"
#include "ops.h"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/socket.h>

static int receive_descriptor(int socket) {
  int fd = -1;
  union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof fd)];
  } control;
  char byte;
  struct iovec text = {&byte, 1};
  struct msghdr message = {.msg_iov = &text, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  if (recvmsg(socket, &message, 0) == 1 && message.msg_controllen > 0 && control.header.cmsg_type == SCM_RIGHTS)
    memcpy(&fd, CMSG_DATA(&control.header), sizeof fd);
  return fd;
}

static _Noreturn void guard(int64_t socket, const char *name) {
  /* The planner learns our pid from the credentials of this message. */
  send(socket, name, strlen(name), MSG_NOSIGNAL);
  close_all_except(&socket, 1);
  setsid();
  prctl(PR_SET_NAME, name);
  const int pidfd = receive_descriptor(socket);
  char byte;
  if (pidfd >= 0 && recv(socket, &byte, 1, 0) <= 0)
    syscall(K_PIDFD_SEND_SIGNAL, pidfd, SIGKILL, NULL, 0);
  _exit(0);
}

/* Starts a sibling, which is sent a pidfd on the socket and kills that process at the socket's end of file. */
int op_guardian(struct guardian_operands operands) {
  const pid_t guardian = syscall(SYS_clone, CLONE_PARENT | SIGCHLD, NULL, NULL, NULL, NULL);
  if (guardian == 0)
    guard(operands.socket, operands.name);
  if (guardian < 0)
    return failed("clone");
  close(operands.socket);
  return 0;
}
