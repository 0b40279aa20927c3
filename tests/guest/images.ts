import { expect } from "bun:test";
import { fingerprint, imageTools, TYPE } from "../image/images.ts";
import { expectRefusal } from "../support/host.ts";
import { program } from "../support/needs.ts";

const PASSPHRASE = "größte Tür";

function withPassphrase(passphrase) {
  return `printf '${passphrase}' >dissect.passphrase; CREDENTIALS_DIRECTORY=$PWD`;
}

export function imageTests(guest, testWith) {
  const test = testWith(imageTools, program("cryptsetup", "script", "mkfs.vfat", "mcopy", "mkfs.f2fs"));
  const { images } = guest;

  async function encrypted(plain) {
    const path = images.newPath();
    await guest.must(`printf '${PASSPHRASE}' >key; truncate -s 16M luks
      cryptsetup -q luksFormat --pbkdf=pbkdf2 --pbkdf-force-iterations=1000 --offset=4096 luks key
      cryptsetup open --key-file=key luks plain
      dd if=${plain} of=/dev/mapper/plain bs=1M conv=fsync status=none
      cryptsetup close plain
      cp luks ${path}`);
    return path;
  }

  test("an encrypted root opens with a credential or a typed passphrase, and with no other", async () => {
    const image = await encrypted(await images.system({ name: "secret" }));
    const read = `vessel spawn -Pi ${image} cat /name`;
    const before = fingerprint(image);
    const typing = `mkfifo keys; script -qefc '${read}' log <keys & exec 3>keys
      until grep -qs 'Enter passphrase' log; do sleep 0.2; done; sleep 1; echo '${PASSPHRASE}' >&3; wait $!`;

    expectRefusal(await guest.sh(`${withPassphrase("guess")} ${read}`), "the passphrase for the image is wrong");
    expectRefusal(await guest.sh(read), "there is no terminal to ask for the passphrase");
    expect(fingerprint(image)).toBe(before);
    expect(await guest.must(`${withPassphrase(PASSPHRASE)} ${read}`)).toBe("secret");
    expect(await guest.must(typing)).toEndWith("secret");
  });

  test("an encrypted home partition keeps what is written, and satisfies the policy", async () => {
    const image = await images.disk("gpt", [
      { type: TYPE.root, content: await images.system() },
      { type: TYPE.home, content: await encrypted(await images.data({})) },
    ]);
    const spawn = `${withPassphrase(PASSPHRASE)} vessel spawn -Pi ${image} --image-policy=root=open:home=encrypted`;

    const output = await guest.must(`${spawn} sh -c 'echo my diary >/home/diary'
      ${spawn} --read-only cat /home/diary; grep -c 'my diary' ${image} || true`);

    expect(output).toBe("my diary\n0");
  });

  test("a vfat ESP is mounted for the container's root alone, also with -U, beside an f2fs home", async () => {
    const image = await images.disk("gpt", [
      { type: TYPE.esp, content: await images.data({ loader: "boots" }, "vfat") },
      { type: TYPE.root, content: await images.system() },
      { type: TYPE.home, content: await images.data({ name: "flash" }, "f2fs") },
    ]);
    const script = 'touch /efi/new; echo $(cat /efi/loader) $(stat -c "%u %a" /efi/loader) $(cat /home/name)';

    const output = await guest.must(`for users in no pick; do
      vessel spawn -Pi ${image} --private-users=$users sh -ec '${script}'; done`);

    expect(output).toBe("boots 0 700 flash\nboots 0 700 flash");
  });
}
