// Draws the group. The browser lays out a card for each node, and the links are
// then drawn between the cards, so any number of nodes fits any width.

import { byId, element, shape, update, userText } from "./dom.js";

const mostCards = 48; // in each region

let linkTo = new Map();

export function showGroup(status) {
  linkTo = new Map(status.links.map((link) => [link.peer, link]));
  const members = new Set(status.members);
  const joining = status.links.filter((link) => link.up && !members.has(link.peer)).map((link) => link.peer);
  const others = [...status.members.filter((name) => name !== status.name), ...joining];

  const card = (name, note) => {
    const leads = name === status.leader && members.has(name);
    const e = element("div", leads ? "card leader" : "card",
      element("div", "title", userText(name, "name"), leads && element("span", "badge", "★ leader")),
      note && userText(note, "note"));
    e.dataset.name = name;
    return e;
  };
  const peerCard = (name) => card(name, describe(name, members.has(name)));
  const self = card(status.name, "this node");
  self.id = "self";

  const regions = [region("inside", "This group", self, cards(troubleFirst(others, status.leader), peerCard))];
  if (status.unreachable.length > 0) {
    regions.push(region("outside", "Out of reach", element("div"), cards(status.unreachable, peerCard)));
  }
  update(byId("regions"), ...regions);
  drawLinks();
}

// troubleFirst keeps the leader and the failed links among the cards that fit.
function troubleFirst(names, leader) {
  if (names.length <= mostCards) return names;
  const weight = (name) => 2 * (name === leader) + (linkTo.get(name)?.up === false);
  return names.toSorted((a, b) => weight(b) - weight(a));
}

function describe(name, member) {
  const link = linkTo.get(name);
  if (!link) return "reached through others";
  if (!link.up) return member ? `${link.cause}; reached through others` : link.cause;
  if (!member) return "joining";
  return link.addr === name ? "" : link.addr;
}

function cards(names, card) {
  const hidden = names.length - mostCards;
  return element("div", "peers", ...names.slice(0, mostCards).map(card), hidden > 0 && element("div", "note", `and ${hidden} more`));
}

function region(id, title, left, right) {
  const e = element("div", "region", element("h3", "", title), left, right);
  e.id = id;
  return e;
}

function roundTrip(ms) {
  if (ms === 0) return "up";
  return `${ms.toFixed(ms < 1 ? 2 : ms < 10 ? 1 : 0)} ms`;
}

export function drawLinks() {
  const self = byId("self")?.getBoundingClientRect();
  if (!self) return;
  const origin = byId("graph").getBoundingClientRect();
  const x0 = self.right - origin.left;
  const y0 = self.top + self.height / 2 - origin.top;
  const drawn = [];
  for (const card of document.querySelectorAll(".peers .card")) {
    const link = linkTo.get(card.dataset.name);
    if (!link) continue;
    const box = card.getBoundingClientRect();
    const x1 = box.left - origin.left;
    const y1 = box.top + box.height / 2 - origin.top;
    const level = x1 - 58; // the last stretch is level, to carry the label
    const bend = (x0 + level) / 2;
    const path = shape("path", { d: `M${x0} ${y0}C${bend} ${y0} ${bend} ${y1} ${level} ${y1}H${x1}` });
    const label = shape("text", { x: x1 - 6, y: y1 - 6 }, link.up ? roundTrip(link.rtt_ms) : "✕ down");
    drawn.push(shape("g", { class: link.up ? "up" : "down" }, path, label));
  }
  update(byId("links"), ...drawn);
}
