// Sums the node's state up in one line, one colour and one sign.

import { byId, count, update, visible } from "./dom.js";

const signs = { whole: "✓", detour: "!", split: "✕", waiting: "…", locked: "?", silent: "?" };

function some(names) {
  const shown = names.slice(0, 4).map(visible);
  if (names.length > shown.length) shown.push(`${names.length - shown.length} more`);
  return new Intl.ListFormat("en").format(shown);
}

export function judge({ serving, members, leader, links, unreachable }) {
  if (!serving) {
    return { state: "waiting", headline: "Not serving yet", detail: "This node is looking for its peers, or catching up. Calls wait." };
  }
  const leads = leader ? `The leader is ${visible(leader)}.` : "No member is willing to lead.";
  if (unreachable.length > 0) {
    const they = unreachable.length === 1 ? "It has stopped, or is deciding on its own." : "They have stopped, or are deciding on their own.";
    return {
      state: "split",
      headline: `Split: this group has ${members.length} of ${members.length + unreachable.length} nodes`,
      detail: `No path to ${some(unreachable)}. ${they}`,
    };
  }
  const down = links.filter((link) => !link.up).map((link) => link.peer);
  const headline = members.length === 1 ? "A group of one" : `One group of ${members.length} nodes`;
  if (down.length > 0) {
    return {
      state: "detour",
      headline: `${headline}, with ${count(down.length, "link")} down`,
      detail: `Other members relay to ${some(down)}. ${leads}`,
    };
  }
  return { state: "whole", headline, detail: links.length > 0 ? `All of this node's links are up. ${leads}` : "This node knows of no other." };
}

export function showVerdict({ state, headline, detail }) {
  document.body.dataset.state = state;
  document.title = `${signs[state]} ${headline} · agreed`;
  update(byId("sign"), signs[state]);
  update(byId("headline"), headline);
  update(byId("detail"), detail);
}
