// Who is to meet, when, and in which round: for a new match, and to change one.

import { loadInstruments } from "../../game/market.js";
import { matches, noteMatch, scoreline } from "../../game/matches.js";
import { fromWallClock, wallClock, zoneName } from "../../game/wall-clock.js";
import { call } from "../../net/api.js";
import { button, field, input, select, uniqueId } from "../../ui/controls.js";
import { h, when } from "../../ui/dom.js";
import { Remote, requestForm } from "../../ui/remote.js";
import { openSheet } from "../../ui/sheet.js";
import { t } from "../../ui/words.js";

// No team's name is a space.
const OTHER = " ";
const UNDECIDED = "TBD";
const MAX_NAME = 80;

/**
 * @typedef {object} Match
 * @property {string} id
 * @property {string} state
 * @property {string} source
 * @property {{ name: string, score: number }} home
 * @property {{ name: string, score: number }} away
 * @property {number | null} dueAt
 * @property {string | null} dueOn
 * @property {string | null} round
 */

export class FixtureForm {
  /**
   * @param {{ state: string, team: string }[]} players
   * @param {Match} [match] Left out for a new one.
   */
  constructor(players, match) {
    const active = players.filter(({ state }) => state !== "inactive");
    this.teams = [...new Set(active.map(({ team }) => team))].sort();
    const [day = "", time = ""] = match?.dueAt ? wallClock(match.dueAt).split("T") : [];
    this.typed = { day: match?.dueOn ?? day, time, round: match?.round ?? "" };
    this.otherNames = { home: "", away: "" };
    for (const side of ["home", "away"]) {
      const name = match?.[side].name ?? "";
      const isOther = name && !this.teams.includes(name);
      this.typed[side] = isOther ? OTHER : name;
      this.otherNames[side] = isOther ? name : "";
    }
  }

  /** As the API takes them. */
  get fields() {
    const { typed } = this;
    const team = (side) =>
      typed[side] === OTHER ? this.otherNames[side].trim() || UNDECIDED : typed[side];
    return {
      home: team("home"),
      away: team("away"),
      kickOffAt: typed.day && typed.time ? fromWallClock(`${typed.day}T${typed.time}`) : null,
      kickOffOn: typed.day && !typed.time ? typed.day : null,
      round: typed.round.trim() || null,
    };
  }

  teamsAndTime() {
    const { typed } = this;
    const choices = [
      ["", t("Choose a team")],
      ...this.teams.map((team) => [team, team]),
      [OTHER, t("Not yet known, or another team")],
    ];
    const side = (key, label, nameLabel) => [
      field(label, select(typed, key, choices, { required: true })),
      when(
        () => typed[key] === OTHER,
        () =>
          field(
            nameLabel,
            input(this.otherNames, key, { maxlength: MAX_NAME, placeholder: UNDECIDED }),
            t("Such as “Winner of group A”. A team needs no players until kick-off."),
          ),
      ),
    ];
    const days = { type: "date", min: "2002-01-01", max: "2099-12-31" };
    return [
      side("home", t("Home team"), t("Name of the home side")),
      side("away", t("Away team"), t("Name of the away side")),
      h(
        ".columns",
        field(t("Day"), input(typed, "day", { ...days, required: () => Boolean(typed.time) })),
        field(t("Time"), input(typed, "time", { type: "time" })),
      ),
      h(
        "small",
        t("In {zone} time. Leave empty what is not yet known. You start the clock yourself.", {
          zone: zoneName(),
        }),
      ),
    ];
  }

  round() {
    const list = uniqueId();
    const names = new Set([...matches.values()].map(({ round }) => round).filter(Boolean));
    return [
      field(
        t("Round"),
        input(this.typed, "round", { maxlength: MAX_NAME, list }),
        t("Matches with the same round share a table. With none, it goes by the week."),
      ),
      h(
        "datalist",
        { id: list },
        [...names].map((value) => h("option", { value })),
      ),
    ];
  }
}

/**
 * Only a hand-run match that has yet to begin can be given other teams or another time.
 * @param {() => Match} match
 */
export function fixtureButton(match) {
  const isOpen = () => match().state === "scheduled" && match().source === "hand";
  const label = () => (isOpen() ? t("Change the time, teams or round") : t("Change the round"));
  return button(".button", label, () => openFixture(match(), isOpen()));
}

function openFixture(match, isOpen) {
  const build = (players, close) => {
    const fixture = new FixtureForm(players, match);
    const before = fixture.fields;
    // Only what was changed here is sent, so that another admin's change stands.
    const save = async () => {
      const { home, away, kickOffAt, kickOffOn, round } = fixture.fields;
      const changed = [{ home, away }, { kickOffAt, kickOffOn }, { round }].filter((part) =>
        Object.keys(part).some((name) => part[name] !== before[name]),
      );
      const body = Object.assign({}, ...changed);
      if (changed.length) noteMatch(await call("PATCH", `/api/admin/matches/${match.id}`, body));
      close();
    };
    return requestForm(
      { send: save, action: t("Save") },
      isOpen && fixture.teamsAndTime(),
      fixture.round(),
    );
  };
  openSheet(scoreline(match), (close) =>
    isOpen ? new Remote(loadInstruments).view((listed) => build(listed(), close)) : build([], close),
  );
}
