// What a private home holds beside the game's saves. All names are in lower case, and relative to a home.

import { DESKTOP_FILES } from "../../game-container/desktop/settings-table.ts";
import { LINK_LIST } from "../../game-container/flatpak/home-links.ts";
import { HOME_LINKS } from "../../game-container/home.ts";
import { globMatcher } from "../../sys/glob.ts";
import { once } from "../../sys/memo.ts";
import { components } from "../../sys/paths.ts";
import { gameFolderOf } from "./game-folder.ts";

const below = (directory: string, names: string): string[] =>
  names.split(/\s+/).map((name) => (directory ? `${directory}/${name}` : name));

/** Caches, the game's /var/tmp among them, and Proton's log. */
const DISPOSABLE = [
  ...below("", ".cache .nv .fontconfig .thumbnails .dbus steam-[0-9]*.log"),
  LINK_LIST,
  ...below(".local/state", "vessel"),
];

/** A file in one of these would run at the next login, or change how another program behaves. */
const OTHER_PROGRAMS = [
  ...below(
    "",
    `.profile .bashrc .bashrc.d .bash_* .bash-* .zshrc .zshrc.d .zshenv .zprofile .zlogin .zlogout .zsh .zsh_* .oh-my-zsh
    .cshrc .tcshrc .kshrc .mkshrc .login .logout .inputrc .pam_environment .envrc .xinitrc .xprofile .xsession
    .xsessionrc .xserverrc .xresources .xauthority .iceauthority .xmodmap .xbindkeysrc .xinputrc .i3 .kde .kde4 .gnome
    .gnome2 .ssh .gnupg .pki .netrc .rhosts .forward .mailcap .mime.types .password-store .aws .kube .docker
    .gitconfig .git .git-credentials .vimrc .vim .exrc .emacs .emacs.d .emacs.el .nanorc .tmux.conf .screenrc .gdbinit
    .curlrc .wgetrc .npmrc .cargo .rustup .vscode .mozilla .thunderbird .wine .steam .var bin snap`,
  ),
  ...below(".local", "bin lib lib64 libexec"),
  ...below(
    ".config",
    `autostart autostart-scripts systemd environment.d plasma-* plasma*rc kwin*rc kglobalshortcutsrc khotkeysrc ksmserverrc dconf
    glib-2.0 gtk-2.0 menus *mimeapps.list user-dirs.* user-tmpfiles.d xdg-desktop-portal* xfce4 lxqt lxsession openbox
    labwc i3 sway hypr niri uwsm fish zsh bash nushell direnv git nvim vim emacs tmux kitty alacritty foot code pip
    containers wireplumber fcitx5 chromium google-chrome bravesoftware mozilla gamemode.ini vessel`,
  ),
  ...below(
    ".local/share",
    `applications desktop-directories mime dbus-1 systemd flatpak containers keyrings kwalletd pki gnome-shell plasma
    kwin kio kservices* nautilus* nemo thumbnailers bash-completion fish zsh nvim man recently-used.xbel* trash
    gvfs-metadata steam vessel`,
  ),
  "desktop/*.desktop",
];

function desktopFolders(): string[] {
  return DESKTOP_FILES.flatMap(({ path }) => {
    const [base = "", ...names] = components(path);
    const start = base === "~" ? [] : [HOME_LINKS[base as keyof typeof HOME_LINKS]];
    return gameFolderOf([...start, ...names].join("/"))?.toLowerCase() ?? [];
  });
}

/** Without regard to case, since the real home may have none. */
function matcherOf(patterns: () => readonly string[]): (place: string) => boolean {
  const matchers = once(() => patterns().map((pattern) => components(pattern).map(globMatcher)));
  return (place) => {
    const names = components(place.toLowerCase());
    return matchers().some((parts) => parts.every((matches, index) => matches(names[index] ?? "")));
  };
}

export const isDisposable: (place: string) => boolean = matcherOf(() => DISPOSABLE);
export const belongsToOtherProgram: (place: string) => boolean = matcherOf(() => [
  ...OTHER_PROGRAMS,
  ...desktopFolders(),
]);
