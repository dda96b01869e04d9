// API keys, with which a program uses this account.

import { call, get, post } from "../net/api.js";
import { session } from "../net/session.js";
import { button, field, input, segments } from "../ui/controls.js";
import { h, swap } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { captioned, named } from "../ui/parts.js";
import { Errand, Remote, requestForm } from "../ui/remote.js";
import { shareable } from "../ui/share.js";
import { openSheet } from "../ui/sheet.js";
import { t, tc, tx } from "../ui/words.js";

const SCOPES = {
  read: [
    tc("what a key may do", "Read"),
    t("It sees the game and your trades, and changes nothing."),
  ],
  trade: [
    tc("what a key may do", "Trade"),
    t("It also sends orders. The first one marks your account as a bot, for good."),
  ],
  feed: [
    tc("what a key may do", "Feed"),
    t("It also lists players and runs matches, but cannot trade."),
  ],
};

export function showKeys() {
  const typed = { name: "", scope: "read" };
  const errand = new Errand();
  let made = null;
  openSheet(t("API keys"), () => {
    const remote = new Remote(() => get("/api/keys"));
    const make = async () => {
      made = await post("/api/keys", typed);
      typed.name = "";
      await remote.reload();
    };
    const revoke = async (id) => {
      await call("DELETE", `/api/keys/${id}`);
      if (made?.id === id) made = null;
      await remote.reload();
    };
    const row = ({ id, name, ...key }) =>
      h(
        "li.item",
        captioned(named(name), aboutKey(key)),
        button(".button.small", t("Revoke"), () => errand.run(() => revoke(id)), {
          "aria-label": t("Revoke {name}", { name }),
        }),
      );
    const scopes = Object.entries(SCOPES)
      .filter(([scope]) => scope !== "feed" || session.user.role !== "user")
      .map(([scope, [label]]) => [scope, label]);
    return [
      h(
        "p.muted",
        tx("A program sends a key in place of signing in. See the {reference}.", {
          reference: h("a", { href: "/docs", target: "_blank" }, t("API reference")),
        }),
      ),
      requestForm(
        { send: make, action: t("Make a key"), errand },
        field(t("Key name"), input(typed, "name", { required: true, maxlength: 60 })),
        segments(t("Scope"), typed, "scope", scopes),
        h("small", () => SCOPES[typed.scope][1]),
      ),
      swap(
        () => made,
        () =>
          made && [
            shareable(t("New key"), made.key),
            h("p", t("Copy it now. It is not shown again.")),
          ],
      ),
      remote.view((latest) => swap(latest, ({ keys }) => h("ul.rows", keys.map(row)))),
    ];
  });
}

export function aboutKey({ scope, lastUsedAt: at }) {
  const use = at === null ? t("Never used") : t("Last used {time}", { time: moment(at) });
  return `${SCOPES[scope][0]} · ${use}`;
}
