import { expect } from "bun:test";
import { program } from "../support/needs.ts";

const FILES = `mkdir -p $GAME/Data/deep $GAME/saves $MOD/data
  echo game | tee $GAME/Data/{both,deep/over,deep/replaced} $GAME/saves/slot >/dev/null
  echo mod | tee $MOD/data/{Both,mine} >/dev/null`;
const SAVE = `cat Data/both; echo 1 >Data/deep/over; echo 2 >t; mv t Data/deep/replaced; echo 3 >Data/mine
  mkdir -p new/dir; echo 4 >new/dir/file; echo 5 >saves/slot`;
const LOAD = "cat Data/deep/* Data/mine new/dir/file $GAME/saves/slot";

export function modTests(guest, testWith) {
  const test = testWith(program("mkfs.ext4", "chattr"));

  for (const [name, library, home] of [
    ["the library", "folded", "plain"],
    ["the home", "plain", "folded"],
    ["both", "folded", "folded"],
  ]) {
    test(`a game saves with ${name} on ext4 with casefold`, async () => {
      const output = await guest.must(`truncate -s 64M disk; mkfs.ext4 -q -O casefold disk
        mkdir folded plain; mount -o loop disk folded; trap "cd /; umount $PWD/folded" EXIT
        mkdir ${library}/library ${home}/home; chattr +F folded/[hl][oi][mb]*
        export GAME=$PWD/${library}/library/game MOD=$PWD/${home}/home/mod; own=$PWD/${home}/home
        ${FILES}
        chown -R 61000:61000 folded plain; cd $GAME
        play() { player env HOME=$own vessel run --name=x --mod=$MOD --share=$GAME/saves -- sh -ec "$1"; }
        play '${SAVE}'; play '${LOAD}'
        cat $MOD/data/mine Data/deep/over saves/slot`);

      expect(output.split("\n").join(" ")).toBe("mod 1 2 3 4 5 mod game 5");
    });
  }
}
