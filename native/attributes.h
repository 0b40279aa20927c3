#pragma once

#include "base.h"

int set_mount_attributes(int mount, bool recursive, const struct k_mount_attr *attributes);
