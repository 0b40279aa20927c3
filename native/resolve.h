#pragma once

#include "base.h"
#include "unpack.h"

enum creation { CREATE_NOTHING, CREATE_DIRECTORY, CREATE_FILE };

int open_place(struct place place, enum creation creation);
const char *last_component(const char *path);
int open_parent(struct place place, enum creation creation, const char **name);
/* The S_IFMT bits of the mode, or -1. */
int type_of(int fd);
int chown_new_entry(int directory, const char *name);
