# The package's `vessel` command. The first lines of cli.js lead here, with that file's real path put before the
# arguments. A shell starts in a fraction of Node's time.

# A variable of the caller's would reach the command with our value.
unset vessel_executable
# A processor's loader is missing on the others, and without glibc. Only a system that has both pays for a call of uname.
if [ -e /lib/ld-linux-aarch64.so.1 ] &&
  { [ ! -e /lib64/ld-linux-x86-64.so.2 ] || [ "$(command -p uname -m)" = aarch64 ]; }; then
  vessel_executable=${1%/*}/linux-arm64/vessel
elif [ -e /lib64/ld-linux-x86-64.so.2 ]; then
  vessel_executable=${1%/*}/linux-x64/vessel
fi
shift

# Under an upstream program's name only a runtime will do, since a shell cannot choose what a program is called by.
case ${0##*/} in
vessel | cli.js) [ -x "$vessel_executable" ] && exec "$vessel_executable" "$@" ;;
esac

command -v node >/dev/null && exec node "$0" "$@"
command -v bun >/dev/null && exec bun "$0" "$@"
command -v deno >/dev/null && exec deno run --allow-all --quiet "$0" "$@"
echo "vessel: Cannot start: the package's executable does not run here, and there is no node, bun or deno" >&2
exit 1
