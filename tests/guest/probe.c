/* Loads the libraries that it is given. Prints its word size, then each library that is mapped into it. */
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
  char line[4096];
  FILE *maps = fopen("/proc/self/maps", "r");
  for (int i = 1; i < argc; i++) {
    if (dlopen(argv[i], RTLD_NOW)) continue;
    fprintf(stderr, "%s\n", dlerror());
    return 1;
  }
  printf("%zu bits\n", 8 * sizeof(void *));
  while (maps && fgets(line, sizeof line, maps))
    if (strstr(line, " r-xp ") && strstr(line, ".so")) fputs(strchr(line, '/'), stdout);
  return 0;
}
