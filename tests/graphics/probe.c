/* Opens each argument as a game would, and prints which stand-in it got, or else the file's real path. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++) {
    void *library = dlopen(argv[i], RTLD_NOW);
    struct link_map *map;
    if (!library || dlinfo(library, RTLD_DI_LINKMAP, &map) < 0) {
      printf("failed: %s\n", dlerror());
      continue;
    }
    const char *identity = dlsym(library, "identity");
    puts(identity ? identity : realpath(map->l_name, NULL));
  }
  return 0;
}
