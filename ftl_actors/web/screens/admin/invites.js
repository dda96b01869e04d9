// The links by which fans join.

import { config, now } from "../../game/config.js";
import { call, get, post } from "../../net/api.js";
import { button, field, numberField, select, switchBox, textArea } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { moment, number, optionalNumber } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { card, named, problem } from "../../ui/parts.js";
import { Errand, Remote, requestForm } from "../../ui/remote.js";
import { saveFile, shareable } from "../../ui/share.js";
import { openSheet } from "../../ui/sheet.js";
import { t, tc } from "../../ui/words.js";
import { adminList, pagesAt } from "./list.js";

const DAY_MS = 86_400_000;
const LIVES = [
  ["", t("Until it is withdrawn")],
  ["1", t("A day")],
  ["7", t("A week")],
  ["30", t("30 days")],
];
const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;
const ONLY_HERE =
  t("This address works only on this computer. Open this page at the address that fans will use.");

export function invitesPane() {
  const typed = { maxUses: "", days: "" };
  const errand = new Errand();
  const show = (invite) => openSheet(tc("an invitation", "Invite"), () => invitation(invite));
  const create = async () => {
    const invite = await post("/api/admin/invites", {
      maxUses: optionalNumber(typed.maxUses) ?? undefined,
      expiresAt: typed.days ? Math.round(now() + typed.days * DAY_MS) : undefined,
    });
    await list.reload();
    show(invite);
  };
  const about = ({ role, uses, maxUses, expiresAt }) => [
    role === "admin"
      ? t("For an admin")
      : t("{uses} of {most} used", { uses: number(uses), most: number(maxUses) }),
    expiresAt && t("Ends {time}", { time: moment(expiresAt) }),
  ];
  const list = inviteList("/api/admin/invites", errand, show, {
    words: (invite) => [
      h("strong.name", invite().code),
      h("small", () => about(invite()).filter(Boolean).join(" · ")),
    ],
    orders: [
      ["-made", t("Newest first")],
      ["-uses", t("Most used first")],
    ],
    search: t("Search by code"),
    none: t("No invite is open."),
  });
  return h(
    ".halves",
    card(
      t("New invite"),
      requestForm(
        { send: create, action: t("Make the invite"), errand },
        numberField(t("How many people"), typed, "maxUses", { placeholder: number(1000) }),
        field(t("For how long"), select(typed, "days", LIVES)),
      ),
    ),
    card(t("Open invites"), list.view),
    personalInvites(show),
    whoMayJoin(),
  );
}

function inviteList(path, errand, show, { words, ...options }) {
  const withdraw = ({ id }) => call("DELETE", `/api/admin/invites/${id}`).then(list.reload);
  const row = (invite) =>
    h(
      "li.item",
      h("span.what", words(invite)),
      button(".button.small", t("Show"), () => show(invite())),
      button(".button.small", t("Withdraw"), () => errand.run(() => withdraw(invite()))),
    );
  const list = adminList({ read: pagesAt(path, "invites"), row, ...options });
  return list;
}

/** A link for each person, which works once. */
function personalInvites(show) {
  const path = "/api/admin/invites/personal";
  const typed = { people: "" };
  const errand = new Errand();
  const create = async () => {
    const people = typed.people.split("\n").map((line) => line.trim());
    await post(path, { people: people.filter(Boolean) });
    typed.people = "";
    await list.reload();
  };
  const list = inviteList(path, errand, show, {
    words: (invite) => h("strong", named(invite().person)),
    orders: [
      ["person", t("By name")],
      ["-made", t("Newest first")],
    ],
    search: t("Search by name"),
    none: "",
  });
  const downloadAll = () => errand.run(async () => download((await get(path)).invites));
  const names = textArea(typed, "people", { rows: 4, required: true });
  return card(
    t("One invite a person"),
    requestForm(
      { send: create, action: t("Make their links"), errand },
      field(t("People"), names, t("One name a line, up to 1,000. Each gets a link that works once.")),
    ),
    h(
      ".stack",
      { hidden: list.isEmpty },
      h(
        ".spread",
        h("small", t("Links that are not used yet")),
        button(".button.small", t("Download the links"), downloadAll),
      ),
      list.view,
    ),
  );
}

function download(invites) {
  // A spreadsheet would run a cell that starts like a formula.
  const cell = (text) => `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const lines = invites.map(({ person, url }) => `${cell(person)},${cell(url)}\r\n`);
  saveFile("invites.csv", "text/csv", `\ufeffperson,link\r\n${lines.join("")}`);
}

function whoMayJoin() {
  return card(
    t("Who may join"),
    h("p.muted", t("The link of a group that an admin made is also an invite to the game.")),
    settingSwitch(t("Any fan’s group link is an invite too"), "group_links_invite"),
    h("p.muted", t("Newcomers can be made to wait, under Users, until you let them trade.")),
    settingSwitch(t("Approve each newcomer"), "approve_joiners"),
  );
}

function settingSwitch(label, name) {
  const errand = new Errand();
  const save = ({ target }) =>
    errand.run(async () => {
      const change = { [name]: target.checked };
      target.checked = !target.checked;
      config.settings = await call("PATCH", "/api/admin/settings", change);
    });
  const checked = () => config.settings[name];
  return [h("label.spread", label, switchBox(checked, save)), problem(() => errand.problem)];
}

export function invitation({ id, url, code }) {
  const qr = new Remote(() => get(`/api/admin/invites/${id}/qr`));
  return [
    qr.view((latest) => h("img.qr", { src: latest().image, alt: t("The invite link as a QR code") })),
    shareable(t("Invite link"), url),
    h("small", t("Fans can also type the code {code}.", { code })),
    LOOPBACK.test(new URL(url).hostname) && h("p.notice.warning", icon("warning"), ONLY_HERE),
  ];
}
