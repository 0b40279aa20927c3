// Libraries that are built together and share private structures, so that they should come from one side.

export interface Family {
  readonly members: RegExp;
  /** Its plugins and programs work with no other release either, so it stays the runtime's for as long as it can. */
  readonly isExact?: true;
}

const FAMILIES: readonly Family[] = [
  { members: /^libQt5/, isExact: true },
  { members: /^libQt6/, isExact: true },
  { members: /^libpulse(-simple|-mainloop-glib)?\.so\./, isExact: true },
  { members: /^lib(glib|gobject|gio|gmodule|gthread)-2\.0\.so\./ },
  { members: /^libdrm(_\w+)?\.so\./ },
  // xcb-util and its like are other projects, which use the public interface.
  { members: /^libxcb(-(?!util|cursor|errors|ewmh|icccm|image|keysyms|render-util|xrm)[\w-]+)?\.so\./ },
  { members: /^libX11(-xcb)?\.so\./ },
  { members: /^libxkbcommon(-x11)?\.so\./ },
  { members: /^libwayland-(client|cursor|egl|server)\.so\./ },
  { members: /^lib(ssl|crypto)\.so\.3$/ },
  { members: /^lib(krb5|krb5support|k5crypto|gssapi_krb5)\.so\./ },
  { members: /^libbrotli(common|dec|enc)\.so\./ },
  { members: /^lib(elf|dw|asm)\.so\.1$/ },
  { members: /^lib(nettle|hogweed)\.so\./ },
  { members: /^libharfbuzz(-\w+)?\.so\./ },
  { members: /^libpango(cairo|ft2|xft)?-1\.0\.so\./ },
];

export function familyOf(name: string): Family | undefined {
  return FAMILIES.find(({ members }) => members.test(name));
}
