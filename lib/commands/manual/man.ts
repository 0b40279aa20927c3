import { optionLabel, optionText } from "../../cli/help.ts";
import { VERSION } from "../../cli/version.ts";
import type { Page } from "./pages.ts";

function roff(text: string): string {
  return text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replaceAll("~", "\\(ti").replace(/^[.']/, "\\&$&");
}

export function manName({ name }: Pick<Page, "name">): string {
  return `vessel-${name.replace(" ", "-")}`;
}

function heading(name: string, summary: string, synopsis: string): string[] {
  return [
    `.TH ${name.toUpperCase()} 1 "" "Vessel ${VERSION}" "Vessel Manual"`,
    ".SH NAME",
    `${name} \\- ${roff(summary)}`,
    ".SH SYNOPSIS",
    synopsis,
  ];
}

export function commandManPage(page: Page): string {
  const { name, summary, usage, paragraphs, options, upstreamNames } = page;
  const standsIn =
    upstreamNames.length > 0 ? [`You can also run it through a link named ${upstreamNames.join(" or ")}.`] : [];
  return [
    ...heading(manName(page), summary, `\\fBvessel ${roff(name)}\\fR ${roff(usage)}`.trimEnd()),
    ".SH DESCRIPTION",
    [...paragraphs, ...standsIn].map(roff).join("\n.PP\n"),
    ".SH OPTIONS",
    ...options.flatMap((option) => [
      ...(option.section ? [`.SS ${roff(option.section)}`] : []),
      ".TP",
      `\\fB${roff(optionLabel(option))}\\fR`,
      `${roff(optionText(option))}.`,
    ]),
    ".SH SEE ALSO",
    "\\fBvessel\\fR(1)\n",
  ].join("\n");
}

export function overviewManPage(pages: readonly Page[]): string {
  return [
    ...heading("vessel", "Run games and whole operating systems in containers", "\\fBvessel\\fR COMMAND [OPTION]..."),
    ".SH COMMANDS",
    ...pages.flatMap((page) => [
      ".TP",
      `\\fB${roff(page.name)}\\fR`,
      `${roff(page.summary)}; see \\fB${roff(manName(page))}\\fR(1).`,
    ]),
    ".SH NOTES",
    "Vessel is not affiliated with Valve or with the systemd project.\n",
  ].join("\n");
}
