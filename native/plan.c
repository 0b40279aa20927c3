/* Decodes a plan. It makes no system call, so that it can be fuzzed on its own. */
#include "plan.h"

#include <stdlib.h>
#include <string.h>

#define PLAN_MAGIC 0x4c535356u
/* The fewest bytes that each kind of item takes on the wire. */
#define SMALLEST_STRING 5
#define SMALLEST_CAUSE (8 + SMALLEST_STRING)
#define SMALLEST_INSTRUCTION (24 + 4 * SMALLEST_STRING)

/* Once `broken` is set every read yields nothing, so callers check only at the end. */
struct reader {
  char *next;
  size_t left;
  bool broken;
};

static char *consume(struct reader *reader, size_t size) {
  if (reader->broken || size > reader->left) {
    reader->broken = true;
    return NULL;
  }
  char *start = reader->next;
  reader->next += size;
  reader->left -= size;
  return start;
}

static void read_value(struct reader *reader, void *value, size_t size) {
  char *bytes = consume(reader, size);
  if (bytes)
    memcpy(value, bytes, size);
}

static uint32_t read_u32(struct reader *reader) {
  uint32_t value = 0;
  read_value(reader, &value, sizeof value);
  return value;
}

static char *read_bytes(struct reader *reader, size_t *size) {
  *size = read_u32(reader);
  char *bytes = consume(reader, *size + 1);
  if (bytes && bytes[*size] != '\0')
    reader->broken = true;
  return bytes;
}

/* A NUL inside a string would make the kernel see another path than the planner did. */
static char *read_string(struct reader *reader) {
  size_t size;
  char *text = read_bytes(reader, &size);
  if (text && memchr(text, '\0', size))
    reader->broken = true;
  return text;
}

/* Allocates a counted list, with one spare zeroed item to end an argv. */
static void *begin_list(struct reader *reader, size_t *count, size_t wire_size, size_t item_size) {
  *count = read_u32(reader);
  void *items = *count <= reader->left / wire_size ? calloc(*count + 1, item_size) : NULL;
  if (!items) {
    reader->broken = true;
    *count = 0;
  }
  return items;
}

static void read_operands(struct reader *reader, struct instruction *in) {
  in->numbers = begin_list(reader, &in->number_count, sizeof(int64_t), sizeof(int64_t));
  for (size_t i = 0; i < in->number_count; i++)
    read_value(reader, &in->numbers[i], sizeof(int64_t));
  in->strings = begin_list(reader, &in->string_count, SMALLEST_STRING, sizeof(char *));
  for (size_t i = 0; i < in->string_count; i++)
    in->strings[i] = read_string(reader);
  in->data = read_bytes(reader, &in->data_size);
}

static void read_wording(struct reader *reader, struct instruction *in) {
  in->step = read_u32(reader);
  in->severity = read_u32(reader);
  in->status = read_u32(reader);
  in->code = read_string(reader);
  in->action = read_string(reader);
  in->causes = begin_list(reader, &in->cause_count, SMALLEST_CAUSE, sizeof(struct cause));
  for (size_t i = 0; i < in->cause_count; i++) {
    in->causes[i].error = read_u32(reader);
    in->causes[i].status = read_u32(reader);
    in->causes[i].text = read_string(reader);
  }
  if (in->severity > SEVERITY_IGNORED)
    reader->broken = true;
}

bool plan_decode(char *bytes, size_t size, struct plan *plan) {
  struct reader reader = {bytes, size, false};
  *plan = (struct plan){0};
  if (size > PLAN_SIZE_LIMIT || read_u32(&reader) != PLAN_MAGIC)
    return false;
  read_value(&reader, &plan->report_fd, sizeof plan->report_fd);
  plan->error_prefix = read_string(&reader);
  plan->warning_prefix = read_string(&reader);
  plan->instructions = begin_list(&reader, &plan->count, SMALLEST_INSTRUCTION, sizeof(struct instruction));
  for (size_t i = 0; i < plan->count && !reader.broken; i++) {
    plan->instructions[i].op = read_string(&reader);
    read_operands(&reader, &plan->instructions[i]);
    read_wording(&reader, &plan->instructions[i]);
  }
  return !reader.broken && reader.left == 0;
}

void plan_free(struct plan *plan) {
  for (size_t i = 0; i < plan->count; i++) {
    free(plan->instructions[i].numbers);
    free(plan->instructions[i].strings);
    free(plan->instructions[i].causes);
  }
  free(plan->instructions);
}
