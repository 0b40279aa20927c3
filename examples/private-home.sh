#!/usr/bin/env -S vessel wrap --unshare-home --freedesktop-app-id=org.example.Diary -- /bin/sh
# A script whose home is ~/.var/app/org.example.Diary. With Vessel's own path, the first line needs no env:
#   #!/path/to/vessel wrap --unshare-home --freedesktop-app-id=org.example.Diary -- /bin/sh
set -eu

echo "${1:-Nothing happened}" >>~/diary
cat ~/diary
