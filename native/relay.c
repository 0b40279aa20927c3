/* Copies between a pty and the caller's terminal, and gives that terminal back as it was. */
#include "clock.h"
#include "failure.h"
#include "io.h"
#include "ops.h"
#include "tint.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>

#define OUTPUT_CHUNK 65536
#define INPUT_CHUNK 4096
/* More than a pty can buffer, yet an end to the output of a process that was left behind. */
#define MOST_FINAL_CHUNKS 64

struct relay {
  struct relay_operands operands;
  /* Copies of the operands, which become -1 when they end. */
  int input, output;
  struct sequence sequence;
  bool is_raw, is_mid_line, is_pipe_broken;
  struct termios original;
  int escapes_seen;
  int64_t first_escape_at;
  char typed[INPUT_CHUNK];
  size_t typed_size;
};

static void copy_window_size(const struct relay *relay) {
  struct winsize size;
  if (ioctl(relay->output, TIOCGWINSZ, &size) == 0 || ioctl(relay->input, TIOCGWINSZ, &size) == 0)
    ioctl(relay->operands.master, TIOCSWINSZ, &size);
}

static void enter_raw_mode(struct relay *relay) {
  copy_window_size(relay);
  if (!relay->is_raw && tcgetattr(relay->input, &relay->original) < 0)
    return;
  struct termios raw = relay->original;
  cfmakeraw(&raw);
  relay->is_raw = tcsetattr(relay->input, TCSANOW, &raw) == 0;
}

static void restore_terminal(struct relay *relay) {
  /* If the planner was killed, its shell has taken the foreground back, and SIGTTOU would stop us here. */
  signal(SIGTTOU, SIG_IGN);
  if (relay->is_raw)
    tcsetattr(relay->input, TCSANOW, &relay->original);
  relay->is_raw = false;
  signal(SIGTTOU, SIG_DFL);
}

/* The descriptor is the caller's and may be non-blocking. Without a reader, output is dropped. */
static void write_output(struct relay *relay, const char *bytes, size_t size) {
  while (size > 0 && relay->output >= 0) {
    ssize_t written = write(relay->output, bytes, size);
    if (written >= 0) {
      bytes += written;
      size -= written;
    } else if (errno == EAGAIN) {
      poll(&(struct pollfd){relay->output, POLLOUT, 0}, 1, -1);
    } else {
      relay->is_pipe_broken = errno == EPIPE;
      relay->output = -1;
    }
  }
}

static void write_tinted(struct relay *relay, const char *bytes, size_t size) {
  size_t written = 0;
  for (size_t i = 0; relay->operands.tint[0] != '\0' && i < size; i++) {
    if (!needs_tint_after(&relay->sequence, bytes[i]))
      continue;
    write_output(relay, bytes + written, i + 1 - written);
    write_output(relay, relay->operands.tint, strlen(relay->operands.tint));
    written = i + 1;
  }
  write_output(relay, bytes + written, size - written);
}

/* A pty hands over 4 KB at a time; gathering saves most of the writes. */
static bool copy_output(struct relay *relay) {
  static char chunk[OUTPUT_CHUNK];
  const int master = relay->operands.master;
  size_t size = 0;
  for (ssize_t got; size < sizeof chunk && (got = read(master, chunk + size, sizeof chunk - size)) > 0;)
    size += got;
  if (size > 0)
    relay->is_mid_line = chunk[size - 1] != '\n';
  write_tinted(relay, chunk, size);
  return size > 0;
}

/* Returns the status with which an escape sequence ends the relay, or 0 if this byte completes none. */
static int escape_status_after(struct relay *relay, unsigned char byte) {
  const struct relay_operands *operands = &relay->operands;
  if (relay->escapes_seen > 0 && milliseconds_now() - relay->first_escape_at > operands->escape_milliseconds)
    relay->escapes_seen = 0;
  if (byte != operands->escape_byte) {
    const bool is_last = relay->escapes_seen + 1 == operands->escape_count;
    const char *key = is_last && byte != '\0' ? strchr(operands->escape_keys, byte) : NULL;
    relay->escapes_seen = 0;
    return key ? operands->escape_status + 1 + (key - operands->escape_keys) : 0;
  }
  if (relay->escapes_seen == 0)
    relay->first_escape_at = milliseconds_now();
  return ++relay->escapes_seen == operands->escape_count ? operands->escape_status : 0;
}

/* Returns the status of an escape sequence that the user has typed, or 0. */
static int read_input(struct relay *relay) {
  char *fresh = relay->typed + relay->typed_size;
  ssize_t got = read(relay->input, fresh, sizeof relay->typed - relay->typed_size);
  if (got == 0 || (got < 0 && errno != EAGAIN)) {
    restore_terminal(relay);
    relay->input = -1;
  }
  int status = 0;
  for (ssize_t i = 0; i < got && status == 0; i++, relay->typed_size++)
    status = escape_status_after(relay, fresh[i]);
  return status;
}

static void write_input(struct relay *relay) {
  ssize_t written = write(relay->operands.master, relay->typed, relay->typed_size);
  if (written <= 0)
    return;
  relay->typed_size -= written;
  memmove(relay->typed, relay->typed + written, relay->typed_size);
}

/* Signals that end a process are the planner's to act on; we end when it closes the exit pipe. */
static int watch_signals(void) {
  static const int WATCHED[] = {SIGWINCH, SIGTSTP, SIGCONT, SIGHUP,  SIGINT,
                                SIGQUIT,  SIGTERM, SIGPIPE, SIGUSR1, SIGUSR2};
  sigset_t set;
  sigemptyset(&set);
  for (size_t i = 0; i < COUNT(WATCHED); i++)
    sigaddset(&set, WATCHED[i]);
  sigprocmask(SIG_BLOCK, &set, NULL);
  return signalfd(-1, &set, SFD_CLOEXEC);
}

static void handle_signal(struct relay *relay, int signals) {
  struct signalfd_siginfo received;
  if (read(signals, &received, sizeof received) != sizeof received)
    return;
  if (received.ssi_signo == SIGWINCH)
    copy_window_size(relay);
  if (received.ssi_signo == SIGCONT)
    enter_raw_mode(relay);
  if (received.ssi_signo == SIGTSTP) {
    restore_terminal(relay);
    raise(SIGSTOP);
  }
}

static int copy_until_ended(struct relay *relay, int signals) {
  enum { MASTER, INPUT, SIGNALS, EXIT_PIPE };
  for (;;) {
    struct pollfd watched[] = {
        [MASTER] = {relay->operands.master, POLLIN | (relay->typed_size > 0 ? POLLOUT : 0), 0},
        [INPUT] = {relay->typed_size < sizeof relay->typed ? relay->input : -1, POLLIN, 0},
        [SIGNALS] = {signals, POLLIN, 0},
        [EXIT_PIPE] = {relay->operands.exit_pipe, POLLIN, 0},
    };
    if (poll(watched, COUNT(watched), -1) < 0)
      continue;
    if (watched[EXIT_PIPE].revents)
      return 0;
    if (watched[SIGNALS].revents)
      handle_signal(relay, signals);
    else if (watched[INPUT].revents) {
      const int escape_status = read_input(relay);
      if (escape_status != 0)
        return escape_status;
    }
    if (relay->typed_size > 0)
      write_input(relay);
    if (watched[MASTER].revents & POLLIN)
      copy_output(relay);
    if (relay->is_pipe_broken && relay->operands.broken_pipe_status != 0)
      return relay->operands.broken_pipe_status;
  }
}

int op_relay(struct relay_operands operands) {
  struct relay relay = {.operands = operands, .input = operands.input, .output = operands.output};
  scoped_fd signals = watch_signals();
  /* While a slave is open the master reports no hang-up, which getty would cause at every login. */
  scoped_fd slave = ioctl(operands.master, K_TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC);
  if (signals < 0 || slave < 0 || fcntl(operands.master, F_SETFL, O_NONBLOCK) < 0)
    return failed("ioctl");

  enter_raw_mode(&relay);
  int status = copy_until_ended(&relay, signals);
  for (int i = 0; i < MOST_FINAL_CHUNKS && copy_output(&relay); i++)
    continue;
  restore_terminal(&relay);
  if (relay.is_mid_line)
    write_output(&relay, operands.line_ending, strlen(operands.line_ending));
  write_output(&relay, operands.final_text, strlen(operands.final_text));
  _exit(status);
}
