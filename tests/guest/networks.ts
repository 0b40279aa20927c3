import { expect } from "bun:test";
import { ADD_PEER, configure } from "../network/support.ts";
import { program } from "../support/needs.ts";

export function networkTests(guest, testWith) {
  const test = testWith(program("ip", "socat", "iw"));

  test("an ipvlan has its parent's address, and reaches that one's network", async () => {
    const script = `${configure("iv-eth0", "192.0.2.2/24")}
      cat /sys/class/net/iv-eth0/address; until nc 192.0.2.1 80; do sleep 0.2; done`;

    const output = await guest.must(`${ADD_PEER}
      ip link set eth0 address 02:00:00:00:00:07
      ip netns exec peer socat TCP-LISTEN:80 'EXEC:echo ipvlan' &
      vessel spawn -PD /small --network-ipvlan=eth0 sh -ec '${script}'
      ip link delete eth0; ip netns delete peer`);

    expect(output).toBe("02:00:00:00:00:07\nipvlan");
  });

  test("a Wi-Fi interface moves in with its radio, and comes back", async () => {
    const output = await guest.must(`modprobe mac80211_hwsim radios=1
      ip link property add dev wlan0 altname air
      vessel spawn -PD /small --network-interface=wlan0:air ls /sys/class/net /sys/class/ieee80211 | xargs
      iw dev | grep -o 'Interface.*'; ip link show wlan0 | grep -o 'altname.*'`);

    expect(output).toBe("/sys/class/ieee80211: phy0 /sys/class/net: air lo\nInterface wlan0\naltname air");
  });
}
