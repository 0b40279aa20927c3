"""Writes a tarball of the entries in a JSON file, including those that tar itself would refuse to write."""
import io
import json
import sys
import tarfile

TYPES = {
    "file": tarfile.REGTYPE,
    "directory": tarfile.DIRTYPE,
    "symlink": tarfile.SYMTYPE,
    "link": tarfile.LNKTYPE,
    "device": tarfile.CHRTYPE,
}

with open(sys.argv[1]) as listing, tarfile.open(sys.argv[2], "w", encoding="utf-8") as archive:
    for entry in json.load(listing):
        kind = entry.get("type", "file")
        content = entry.get("content", "").encode()
        info = tarfile.TarInfo(entry["name"])
        info.type, info.size, info.linkname = TYPES[kind], len(content), entry.get("target", "")
        info.mode = entry.get("mode", 0o755 if kind == "directory" else 0o644)
        info.uid, info.gid = entry.get("uid", 0), entry.get("gid", 0)
        info.devmajor, info.devminor = 1, 3
        info.pax_headers = entry.get("records", {})
        archive.addfile(info, io.BytesIO(content))
