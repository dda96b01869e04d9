// Announcements, the club's channels, and how sending is going.

import { call, get, post } from "../../net/api.js";
import { button, field, input, segments, switches } from "../../ui/controls.js";
import { each, h, swap, when } from "../../ui/dom.js";
import { moment } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { card, named, problem, warning } from "../../ui/parts.js";
import { Errand, Remote, requestForm } from "../../ui/remote.js";
import { confirmFirst, openSheet } from "../../ui/sheet.js";
import { toast } from "../../ui/toasts.js";
import { t, tn } from "../../ui/words.js";
import { announcementsCard } from "./announcements.js";

const ROUTE = "/api/admin/channels";
const REFRESH_MS = 10_000;
const DAY_MS = 86_400_000;
const SERVICES = { telegram: t("Telegram"), discord: t("Discord"), slack: t("Slack") };

const kinds = () => [
  ["kick_off", t("Kick-off")],
  ["goals", t("Goals")],
  ["full_time", t("Full time, with the top three")],
  ["rounds", t("Round winners")],
  ["announcements", t("Announcements")],
  ["alarms", t("Alarms, for the organiser only")],
];

const watchSending = () => new Remote(() => get(ROUTE), REFRESH_MS);

/** For the other admin screens. */
export function sendingProblems() {
  const remote = watchSending();
  const sentence = () => {
    const { channels = [], pushServices = [], alarms = [] } = remote.value ?? {};
    const failing = [...channels, ...pushServices].find((it) => it.problem);
    if (alarms[0]?.at > Date.now() - DAY_MS) return alarms[0].text;
    return failing && t("Messages are not reaching {name}.", { name: failing.name });
  };
  const notice = (text) =>
    h("a.notice.warning", { href: "#/admin/messages" }, icon("warning"), h("span.typed", text));
  return swap(sentence, (text) => text && notice(text));
}

export function messagesPane() {
  const remote = watchSending();
  return h(
    ".halves",
    h(".stack", announcementsCard()),
    remote.view((latest) =>
      h(
        ".stack",
        when(
          () => latest().alarms.length,
          () => alarmsCard(latest),
        ),
        channelsCard(latest, remote.reload),
        pushCard(latest),
      ),
    ),
  );
}

function alarmsCard(latest) {
  const row = (alarm) =>
    h("li.item", h("span.what", h("span.typed", alarm().text), h("small", moment(alarm().at))));
  const list = () => latest().alarms;
  return card(
    t("Alarms"),
    each(h("ul.rows"), list, ({ at, text }) => `${at} ${text}`, row),
  );
}

function health(latest) {
  const trouble = () => {
    const { problem: cause, failingSince, retryAt } = latest();
    if (!cause) return "";
    const values = { cause, since: moment(failingSince), next: retryAt && moment(retryAt) };
    return retryAt > Date.now()
      ? t("{cause} Failing since {since}. The next try: {next}.", values)
      : t("{cause} Failing since {since}.", values);
  };
  const last = () => {
    const { sentAt } = latest();
    return sentAt ? t("Last sent: {time}", { time: moment(sentAt) }) : t("Nothing sent yet");
  };
  return [h("small", last), warning(trouble)];
}

function channelsCard(latest, reload) {
  return card(
    t("Channels"),
    h("p.muted", t("The game posts to these chats. Everyone in them sees its teams and winners.")),
    each(
      h(".stack"),
      () => latest().channels,
      ({ id }) => id,
      (channel) => channelRow(channel, reload),
    ),
    when(
      () => latest().channels.length && !latest().hasLinks,
      () => h("small", t("Set FTL_PUBLIC_URL, and posts will link to the game.")),
    ),
    button(".button", t("Add a channel"), () =>
      openSheet(t("Add a channel"), (close) => channelForm(() => reload().then(close))),
    ),
  );
}

function channelRow(latest, reload) {
  const { id, name, service, fromEnvironment } = latest();
  const errand = new Errand();
  const choose = (chosen) =>
    errand.run(() => call("PATCH", `${ROUTE}/${id}`, { kinds: chosen }).then(reload));
  const test = () =>
    errand.run(async () => {
      if (!(await post(`${ROUTE}/${id}/test`)).problem) toast("tick", t("The test was sent"));
      await reload();
    });
  const remove = () =>
    confirmFirst(
      t("Remove {name}?", { name }),
      t("The game stops posting there, and forgets its secret."),
      t("Remove it"),
      () => call("DELETE", `${ROUTE}/${id}`).then(reload),
    );
  return h(
    "section.stack.channel",
    { "aria-label": name },
    h(".spread", h("h3", named(name)), h("span.tag", SERVICES[service] ?? service)),
    health(latest),
    warning(() => !latest().kinds.length && t("Nothing is posted here until you choose what.")),
    switches(kinds(), () => latest().kinds, choose),
    problem(() => errand.problem),
    h(
      ".columns",
      button(".button", t("Send a test"), test),
      !fromEnvironment && button(".button", t("Remove"), remove),
    ),
  );
}

function channelForm(added) {
  const chosen = kinds().map(([kind]) => kind);
  const forFans = chosen.filter((kind) => kind !== "alarms");
  const typed = { service: "telegram", name: "", secret: "", chat: "", kinds: forFans };
  const box = (key, maxlength) =>
    input(typed, key, { required: true, maxlength, autocapitalize: "none", spellcheck: "false" });
  const secret = (label, hint) => field(label, box("secret", 300), hint);
  const fields = {
    telegram: () => [
      secret(t("Bot token"), t("Make a bot with @BotFather, and add it to the chat.")),
      field(t("Chat"), box("chat", 60), t("Its number, such as -1001234567, or its @name.")),
    ],
    discord: () =>
      secret(t("Webhook URL"), t("In the channel’s settings, under Integrations and Webhooks.")),
    slack: () => secret(t("Webhook URL"), t("From a Slack app, under Incoming Webhooks.")),
  };
  return requestForm(
    { send: () => post(ROUTE, typed).then(added), action: t("Add it") },
    segments(t("Service"), typed, "service", Object.entries(SERVICES)),
    field(t("Name"), input(typed, "name", { required: true, maxlength: 60 })),
    swap(
      () => typed.service,
      (service) => fields[service](),
    ),
    switches(
      kinds(),
      () => typed.kinds,
      (wanted) => (typed.kinds = wanted),
    ),
  );
}

function pushCard(latest) {
  const row = (service) =>
    h(
      ".stack.channel",
      h(
        ".spread",
        h("h3", service().name),
        h("span", () => tn("{count} device", "{count} devices", service().subscriptions)),
      ),
      health(service),
    );
  const services = () => latest().pushServices;
  return card(
    t("Push"),
    h("p.muted", t("Fans turn notifications on for themselves. The game must be on HTTPS.")),
    each(h(".stack"), services, ({ name }) => name, row),
  );
}
