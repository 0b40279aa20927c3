/* Prints the layers in the order in which the Vulkan loader lists them. */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>

enum { MOST_LAYERS = 512 };

struct layer {
  char name[256];
  uint32_t api_version, version;
  char description[256];
};

int main(void) {
  static struct layer layers[MOST_LAYERS];
  uint32_t count = MOST_LAYERS;
  void *loader = dlopen("libvulkan.so.1", RTLD_NOW);
  int (*enumerate)(uint32_t *, struct layer *) = loader ? dlsym(loader, "vkEnumerateInstanceLayerProperties") : NULL;
  if (!enumerate || enumerate(&count, layers) != 0) return 1;
  for (uint32_t i = 0; i < count; i++) printf("%s: %s\n", layers[i].name, layers[i].description);
  return 0;
}
