/* The kinds of operand. The build generates ops.h and op-list.h, which use them, from lib/plan/ops.ts. */
#pragma once

#include "plan.h"

/* A trusted directory, and a path that cannot leave it. */
struct place {
  char *within, *path;
};

struct numbers {
  int64_t *items;
  size_t count;
};

/* No NULL marks the end. */
struct strings {
  char **items;
  size_t count;
};

struct places {
  struct place *items;
  size_t count;
};

struct data {
  char *bytes;
  size_t size;
};

/* What is left of an instruction's operands. Reading past their end yields nothing, and sets `broken`. */
struct unpacker {
  struct numbers numbers;
  struct strings strings;
  struct data data;
  bool broken;
};

enum dispatch { DISPATCH_CHECK, DISPATCH_RUN };

struct op {
  const char *name;
  /* Unpacks the operands, then checks their count or runs the op. Returns -1 if that fails. */
  int (*dispatch)(struct unpacker *from, enum dispatch mode);
};

struct unpacker start_unpacking(const struct instruction *in);
int64_t unpack_number(struct unpacker *from);
bool unpack_boolean(struct unpacker *from);
char *unpack_string(struct unpacker *from);
struct place unpack_place(struct unpacker *from);
struct numbers unpack_numbers(struct unpacker *from);
struct strings unpack_strings(struct unpacker *from);
struct places unpack_places(struct unpacker *from);
struct data unpack_data(struct unpacker *from);
/* Returns -1 if an operand was missing, or one is left over. */
int check_unpacked(const struct unpacker *from);
