/* Reads operands as `instruction` in lib/plan/ops.ts laid them out. A list's length is among the numbers. */
#include "unpack.h"

#define STRINGS_PER_PLACE 2
_Static_assert(sizeof(struct place) == STRINGS_PER_PLACE * sizeof(char *), "places are read from a list of strings");

struct unpacker start_unpacking(const struct instruction *in) {
  return (struct unpacker){
      .numbers = {in->numbers, in->number_count},
      .strings = {in->strings, in->string_count},
      .data = {in->data, in->data_size},
  };
}

static size_t checked_count(struct unpacker *from, uint64_t wanted, size_t available) {
  if (wanted <= available)
    return wanted;
  from->broken = true;
  return 0;
}

static struct numbers next_numbers(struct unpacker *from, uint64_t count) {
  struct numbers next = {from->numbers.items, checked_count(from, count, from->numbers.count)};
  from->numbers.items += next.count;
  from->numbers.count -= next.count;
  return next;
}

static struct strings next_strings(struct unpacker *from, uint64_t count) {
  struct strings next = {from->strings.items, checked_count(from, count, from->strings.count)};
  from->strings.items += next.count;
  from->strings.count -= next.count;
  return next;
}

int64_t unpack_number(struct unpacker *from) {
  struct numbers next = next_numbers(from, 1);
  return next.count > 0 ? *next.items : 0;
}

bool unpack_boolean(struct unpacker *from) {
  return unpack_number(from) != 0;
}

char *unpack_string(struct unpacker *from) {
  struct strings next = next_strings(from, 1);
  return next.count > 0 ? *next.items : NULL;
}

struct place unpack_place(struct unpacker *from) {
  char *within = unpack_string(from);
  return (struct place){within, unpack_string(from)};
}

struct numbers unpack_numbers(struct unpacker *from) {
  return next_numbers(from, unpack_number(from));
}

struct strings unpack_strings(struct unpacker *from) {
  return next_strings(from, unpack_number(from));
}

struct places unpack_places(struct unpacker *from) {
  size_t count = checked_count(from, unpack_number(from), from->strings.count / STRINGS_PER_PLACE);
  return (struct places){(struct place *)next_strings(from, count * STRINGS_PER_PLACE).items, count};
}

struct data unpack_data(struct unpacker *from) {
  return from->data;
}

int check_unpacked(const struct unpacker *from) {
  return from->broken || from->numbers.count > 0 || from->strings.count > 0 ? -1 : 0;
}
