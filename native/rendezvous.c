/* Talks to a planner that stays resident, over a SOCK_SEQPACKET socket. */
#include "failure.h"
#include "io.h"
#include "ops.h"
#include "procfs.h"
#include "resolve.h"

#include <sys/ioctl.h>
#include <sys/socket.h>

static int send_message(int socket, char *label, int fd) {
  union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof fd)];
  } control = {.header = {.cmsg_len = CMSG_LEN(sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  memcpy(CMSG_DATA(&control.header), &fd, sizeof fd);
  struct iovec text = {label, strlen(label)};
  struct msghdr message = {.msg_iov = &text, .msg_iovlen = 1};
  if (fd >= 0) {
    message.msg_control = &control;
    message.msg_controllen = sizeof control;
  }
  return sendmsg(socket, &message, MSG_NOSIGNAL) < 0 ? failed("sendmsg") : 0;
}

/* End of file means that the planner has died, and then nothing may be started. */
static int send_and_wait(int socket, char *label, int fd) {
  char answer;
  if (send_message(socket, label, fd) < 0)
    return -1;
  return recv(socket, &answer, 1, 0) == 1 ? 0 : failed_with("recv", EPIPE);
}

/* Sends a label and waits for one byte in answer. */
int op_rendezvous(struct rendezvous_operands operands) {
  const bool has_place = operands.attachments.count > 0;
  scoped_fd attachment = has_place ? open_place(*operands.attachments.items, CREATE_NOTHING) : -1;
  if (has_place && attachment < 0)
    return -1;
  return send_and_wait(operands.socket, operands.label, attachment);
}

/* The slave comes from the master, not from a path that the tree could redirect (runc CVE-2025-52565). */
static int open_slave(int master) {
  int locked = 0;
  if (!is_file_system(master, K_DEVPTS_MAGIC))
    return failed_with("fstatfs", ENOTTY);
  int slave = ioctl(master, TIOCSPTLCK, &locked) < 0 ? -1 : ioctl(master, K_TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC);
  return slave < 0 ? failed("ioctl") : slave;
}

/* Opens a pty, sends its master as a rendezvous would, and puts its slave on descriptors 0 to 2. */
int op_console(struct console_operands operands) {
  scoped_fd multiplexer = open_place(operands.multiplexer, CREATE_NOTHING);
  if (multiplexer < 0)
    return -1;
  scoped_fd master = openat(procfs(), fd_path(multiplexer).text, O_RDWR | O_NOCTTY | O_CLOEXEC);
  if (master < 0)
    return failed("open");
  scoped_fd slave = open_slave(master);
  if (slave < 0 || send_and_wait(operands.socket, operands.label, master) < 0)
    return -1;
  for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
    if (dup2(slave, fd) < 0)
      return failed("dup2");
  return 0;
}
