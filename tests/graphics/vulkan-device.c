/* Prints the name of the first Vulkan device. It declares the little that it uses, and so needs no SDK. */
#include <stdint.h>
#include <stdio.h>

#define STRUCTURE_TYPE_INSTANCE_CREATE_INFO 1

struct instance_request {
  uint32_t type;
  const void *unused[7];
};

struct device_properties {
  uint32_t versions_and_ids[5];
  char name[256];
  uint64_t limits[128];
};

int vkCreateInstance(const struct instance_request *request, const void *allocator, void **instance);
int vkEnumeratePhysicalDevices(void *instance, uint32_t *count, void **devices);
void vkGetPhysicalDeviceProperties(void *device, struct device_properties *properties);

int main(void) {
  const struct instance_request request = {.type = STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  struct device_properties properties;
  void *instance, *device;
  uint32_t count = 1;
  if (vkCreateInstance(&request, NULL, &instance) < 0 || vkEnumeratePhysicalDevices(instance, &count, &device) < 0)
    return 1;
  if (count == 0)
    return 1;
  vkGetPhysicalDeviceProperties(device, &properties);
  puts(properties.name);
  return 0;
}
